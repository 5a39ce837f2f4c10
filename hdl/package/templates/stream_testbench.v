{% extends "testbench.v" %}
{% block play %}
    localparam QUIET = 1000;  // idle cycles at the end, in which nothing more may come
    integer offered = 0, received = 0, waited = 0, quiet = 0;
    reg [15:0] dice = 1;  // a shift register that decides the gaps and the stalls
    reg stalled = 0;
    wire settled = idle && !s_axis_tvalid;
    // The status is exact only in an idle core, so the samples wait for that on both sides of each change.
    reg near_change = 0;

    // The reset lasts for the first cycle alone, which is the least that the core allows.
    always @(posedge aclk) begin
        aresetn <= 1;
        dice <= {dice[14:0], dice[15] ^ dice[13] ^ dice[12] ^ dice[10]};
        if (aresetn) begin
            if (^{s_axis_tready, m_axis_tvalid, overflow, idle, status} === 1'bx) fail("an output is unknown");
            if (overflow) fail("overflow rose");
            if (stalled && !m_axis_tvalid) fail("an event was withdrawn");
            if (waited == PATIENCE) fail("the core has hung");
            stalled <= m_axis_tvalid && !m_axis_tready;
            waited <= s_axis_tvalid && s_axis_tready ? 0 : waited + 1;
            m_axis_tready <= dice[2:0] == 0;

            if (settled) check_status(offered, status);
            if (!s_axis_tvalid || s_axis_tready) begin
                s_axis_tvalid <= 0;
                if (offered < SAMPLES && dice[8] && (settled || !near_change)) begin
                    s_axis_tvalid <= 1;
                    {{ "{s_axis_tuser, s_axis_tdata}" if takes_marks else "s_axis_tdata" }} <= samples[offered];
                    offered <= offered + 1;
                    near_change <= status_after(offered + 1) != status_after(offered)
                        || status_after(offered + 1) != status_after(offered + 2);
                end
            end

            if (m_axis_tvalid) begin
                check_event(received, m_axis_tdata);
{% if checks_details %}
                if (m_axis_tuser !== details[received] || rhythms !== m_axis_tuser[2:0]) fail("wrong details");
{% endif %}
{% if tlast %}
                if (m_axis_tlast !== (received % {{ tlast }} == {{ tlast - 1 }})) fail("a wrong tlast");
{% endif %}
                if (m_axis_tready) received <= received + 1;
            end

            quiet <= offered == SAMPLES && settled ? quiet + 1 : 0;
            if (quiet == QUIET) conclude(received);
        end
    end
{% endblock %}
