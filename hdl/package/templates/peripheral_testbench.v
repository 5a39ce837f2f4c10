{% extends "testbench.v" %}
{% block play %}
{% set state, causes, summary = registers["state"], registers["irq_pending"], registers["event"] %}
{% for register in registers.values() %}
    localparam {{ register.name|upper }}_AT = {{ register.offset }};
{% endfor %}
    localparam RESTART = {{ registers["control"]["restart"].mask }}, NEXT = {{ registers["control"]["next"].mask }};
    localparam BEAT = {{ causes["beat"].mask }}, STATUS = {{ causes["status"].mask }};

    integer offered = 0, received = 0, waited = 0;
    reg [31:0] word, state, index, distance;

    // Everything is driven and read at falling edges.
    task tick;
        begin
            @(negedge {{ clock }}) waited = waited + 1;
            if (waited == PATIENCE) fail("the core has hung");
            if (^{ {%- block outputs %}{% endblock %}, irq} === 1'bx)
                fail("an output is unknown");
        end
    endtask

{% block tasks %}{% endblock %}
    initial begin
        @(posedge {{ clock }}) tick;  // the reset lasts for one cycle, which is the least that the core allows
        {% block release %}{% endblock +%}
        read({{ identity.offset }}, word);
        if (word !== 32'h{{ "%08x"|format(hash) }}) fail("a wrong identity");
        write(IRQ_ENABLE_AT, BEAT | STATUS);
        write(INPUT_AT, 0);  // the restart must forget it
        write(CONTROL_AT, RESTART);
        for (offered = 1; offered <= SAMPLES; offered = offered + 1) begin
            waited = 0;
            write(INPUT_AT, {16'd0, samples[offered - 1]});
            read(STATE_AT, state);
            while (!state[{{ state["idle"].bits }}]) read(STATE_AT, state);
            check_status(offered, state[{{ state["status"].bits }}]);

            read(IRQ_PENDING_AT, word);
            if (word !== ((state[{{ state["events"].bits }}] != 0 ? BEAT : 0)
                    | (status_after(offered) != status_after(offered - 1) ? STATUS : 0)) || irq !== (word != 0))
                fail("a wrong interrupt");
            if (irq) begin
                read(EVENT_AT, word);
                while (word[{{ summary["valid"].bits }}]) begin
                    read(EVENT_SAMPLE_AT, index);
                    read(EVENT_DISTANCE_AT, distance);
                    check_event(received, {6'd0, word[{{ summary["label"].bits }}], word[{{ summary["prototype"].bits }}], distance, index});
{% if checks_details %}
                    read({{ event_details.offset }}, word);
                    if (word !== details[received]) fail("wrong details");
{% endif %}
                    received = received + 1;
                    write(CONTROL_AT, NEXT);
                    read(EVENT_AT, word);
                end
                write(IRQ_PENDING_AT, BEAT | STATUS);
            end
        end
        conclude(received);
    end
{% endblock %}
