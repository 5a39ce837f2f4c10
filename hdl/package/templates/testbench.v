// Checks {{ name }}, or a netlist made from it, against chebpvc's fixed-point model.
//
//   iverilog {{ name }}_tb.v {{ name }}.v && vvp a.out
//
// It reads its .mem files from the current folder, or from +vectors=FOLDER. It prints PASS, or it
// prints FAIL and ends with an error. The samples are {{ real_seconds }} s of record {{ record }} of the MIT-BIH Arrhythmia
// Database (Moody and Mark, from PhysioNet) at {{ input_rate }} Hz{{ description }}
`timescale 1ns / 1ps
module {{ name }}_tb;
    localparam SAMPLES = {{ samples }}, EVENTS = {{ events }};
    localparam PATIENCE = 200000;  // cycles without a transfer, after which the core has hung
    localparam START_NS = 120;     // AMD's netlists are held in a global reset for the first 100 ns (UG900)

    reg [{{ sample_bits - 1 }}:0] samples [0:SAMPLES-1];
    reg [{{ tdata.size - 1 }}:0] events [0:{{ [events, 1]|max - 1 }}];
{% if checks_details %}
    reg [31:0] details [0:{{ [events, 1]|max - 1 }}];
{% endif %}
    reg [8*900-1:0] folder, path;

{% if status_changes is defined %}
    // The model's status after this many samples.
    function [{{ status_bits - 1 }}:0] status_after(input integer count);
        begin
            status_after = {{ first_status }};  // {{ statuses[first_status] }}
{% for count, status in status_changes %}
            if (count >= {{ count }}) status_after = {{ status }};  // {{ statuses[status] }}
{% endfor %}
        end
    endfunction

{% endif %}
{% for port, direction, bits in ports %}
    {{ "reg " if direction == "in" else "wire" }} {{ "[%d:0] "|format(bits - 1) if bits > 1 else "" }}{{ port }}{{ (" = 1" if port == "rst_i" else " = 0") if direction == "in" else "" }};
{% endfor %}

    {{ name }} core (
{% for port, direction, bits in ports %}
        .{{ port }}({{ port }}){{ "" if loop.last else "," }}
{% endfor %}
    );

    task fail(input [8*48-1:0] reason);
        begin
            $display("FAIL: %0s", reason);
            $fatal(1);
        end
    endtask

    task find(input [8*80-1:0] file);
        integer handle;
        begin
            $sformat(path, "%0s/%0s", folder, file);
            handle = $fopen(path, "r");
            if (handle == 0) fail("no .mem files here: give +vectors=FOLDER");
            $fclose(handle);
        end
    endtask

    initial begin
        if (!$value$plusargs("vectors=%s", folder)) folder = ".";
        find("{{ name }}_samples.mem");
        $readmemh(path, samples);
        find("{{ name }}_events.mem");
        $readmemh(path, events);
{% if checks_details %}
        find("{{ name }}_details.mem");
        $readmemh(path, details);
{% endif %}
        #START_NS;
        forever #5 {{ clock }} = !{{ clock }};
    end

{% if status_changes is defined %}
    task check_status(input integer count, input [{{ status_bits - 1 }}:0] found);
        if (found !== status_after(count)) begin
            $display("after %0d samples the status is %0d, not %0d", count, found, status_after(count));
            fail("a wrong status");
        end
    endtask

{% endif %}
    task check_event(input integer number, input [{{ tdata.size - 1 }}:0] found);
        begin
            if (number == EVENTS) fail("an event too many");
            if (found !== events[number]) begin
                $display("event %0d is %h, not %h", number, found, events[number]);
                fail("a wrong event");
            end
        end
    endtask

    task conclude(input integer count);
        begin
            if (count != EVENTS || EVENTS == 0) fail("events are missing");
{% if status_changes is defined %}
            $display("PASS: %0d samples gave the %0d events and the status of the fixed-point model", SAMPLES, EVENTS);
{% else %}
            $display("PASS: %0d words in gave the fixed-point model's %0d words out", SAMPLES, EVENTS);
{% endif %}
            $finish;
        end
    endtask

{% block play %}{% endblock %}
endmodule
