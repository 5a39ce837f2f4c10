{% extends "testbench.v" %}
{% block play %}
    localparam ROW_IN = {{ row_in }}, ROW_OUT = {{ row_out }};  // words for each {{ row }}
    localparam TIMED = {{ timed }};  // so many come first with no gap or stall, to count their cycles
    localparam QUIET = 5000;  // cycles at the end, in which nothing more may come
    integer offered = 0, received = 0, waited = 0, cycles = 0, latency = 0;
    reg [15:0] dice = 1;  // a shift register that decides the gaps and the stalls
    reg stalled = 0;
    wire is_timed = received < TIMED * ROW_OUT;

    // The reset lasts for the first cycle alone, which is the least that the block allows.
    always @(posedge aclk) begin
        aresetn <= 1;
        dice <= {dice[14:0], dice[15] ^ dice[13] ^ dice[12] ^ dice[10]};
        if (aresetn) begin
            if (^{s_axis_tready, m_axis_tvalid} === 1'bx) fail("an output is unknown");
            if (stalled && !m_axis_tvalid) fail("a word was withdrawn");
            if (waited == PATIENCE) fail("the block has hung");
            stalled <= m_axis_tvalid && !m_axis_tready;
            waited <= s_axis_tvalid && s_axis_tready ? 0 : waited + 1;
            m_axis_tready <= is_timed || dice[2:0] == 0;
            if (cycles > 0 || (s_axis_tvalid && s_axis_tready)) cycles <= cycles + 1;

            if (!s_axis_tvalid || s_axis_tready) begin
                s_axis_tvalid <= 0;
                if (offered < SAMPLES && (is_timed || dice[8])) begin
                    s_axis_tvalid <= 1;
                    s_axis_tdata <= samples[offered];
                    offered <= offered + 1;
                end
            end

            if (m_axis_tvalid) begin
                check_event(received, m_axis_tdata);
{% if tlast %}
                if (m_axis_tlast !== (received % {{ tlast }} == {{ tlast - 1 }})) fail("a wrong tlast");
{% endif %}
                if (m_axis_tready) begin
                    received <= received + 1;
                    if (received == ROW_OUT - 1) latency <= cycles;
                    if (received == TIMED * ROW_OUT - 1)
                        $display("The first {{ row }} took %0d cycles from its first word in to its last word out. The next took %0d each.",
                            latency, (cycles - latency + TIMED - 2) / (TIMED - 1));
                end
            end
            if (offered == SAMPLES && received == EVENTS && waited >= QUIET) conclude(received);
        end
    end
{% endblock %}
