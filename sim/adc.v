// The core behind the ADC's own registers. Verilator then works out the core's logic once a cycle, not thrice.
module adc (
    input wire clock, reset, valid,
    input wire [15:0] sample,
    output wire [79:0] event_word,
    output wire has_event, overflow, idle
);
    reg aresetn = 0, held_valid = 0;
    reg [15:0] held_sample = 0;
    always @(posedge clock) {aresetn, held_valid, held_sample} <= {!reset, valid, sample};

    wire core_idle;
    assign idle = core_idle && !held_valid;
    chebpvc_core core (
        .aclk(clock), .aresetn(aresetn),
        .s_axis_tdata(held_sample), .s_axis_tvalid(held_valid), .s_axis_tready(),
        .m_axis_tdata(event_word), .m_axis_tvalid(has_event), .m_axis_tready(1'b1),
        .overflow(overflow), .idle(core_idle), .status()
    );
endmodule
