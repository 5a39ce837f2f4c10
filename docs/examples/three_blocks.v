// Labels given beats with the filter, the projection and the search. ../blocks.md says how to make those.
// The window must be the model's: BEFORE and AFTER are in its file, and DELAY is in the filter's heading.
module three_blocks #(
    parameter BEFORE = 40, AFTER = 56, DELAY = 4
) (
    input  wire        clock,
    input  wire        reset_n,
    input  wire [15:0] sample,        // at 360 Hz, in units of 5 uV
    input  wire        is_beat,       // high with the sample at each R peak, but not in the first BEFORE
    input  wire        sample_valid,
    output wire        sample_ready,
    output wire [47:0] result,        // from bit 0: distance (32 bits), prototype (8), label (8; 1 is a PVC)
    output wire        result_valid   // high for one cycle
);
    localparam [7:0] LENGTH = BEFORE + AFTER;

    // One sample goes through the filter at a time, so that its mark can wait beside it.
    reg  filtering, mark;
    reg  [7:0] left;  // words of the window that are still to go
    wire filter_ready, filtered_valid;
    wire [15:0] filtered;
    wire has_room = !filtering && left == 0;
    assign sample_ready = filter_ready && has_room;

    chebpvc_filter filter (
        .aclk(clock), .aresetn(reset_n),
        .s_axis_tdata(sample), .s_axis_tvalid(sample_valid && has_room), .s_axis_tready(filter_ready),
        .m_axis_tdata(filtered), .m_axis_tvalid(filtered_valid), .m_axis_tready(1'b1)
    );

    // A mark comes out of `marks` with the last filtered sample of its window.
    reg [15:0] recent [0:127];
    reg [6:0] next;
    reg [DELAY+AFTER-2:0] marks;
    wire window_ready;
    wire [6:0] place = next - left[6:0];

    always @(posedge clock) begin
        if (sample_valid && sample_ready) {filtering, mark} <= {1'b1, is_beat};
        if (filtered_valid) begin
            recent[next] <= filtered;
            next <= next + 1;
            marks <= {marks[DELAY+AFTER-3:0], mark};
            filtering <= 0;
            if (marks[DELAY+AFTER-2]) left <= LENGTH;
        end
        if (left != 0 && window_ready) left <= left - 1;
        if (!reset_n) {filtering, left, next, marks} <= 0;
    end

    wire [15:0] coefficient;
    wire coefficient_valid, coefficient_ready;

    chebpvc_projection projection (
        .aclk(clock), .aresetn(reset_n),
        .s_axis_tdata(recent[place]), .s_axis_tvalid(left != 0), .s_axis_tready(window_ready),
        .m_axis_tdata(coefficient), .m_axis_tvalid(coefficient_valid), .m_axis_tready(coefficient_ready),
        .m_axis_tlast()
    );

    chebpvc_search search (
        .aclk(clock), .aresetn(reset_n),
        .s_axis_tdata(coefficient), .s_axis_tvalid(coefficient_valid), .s_axis_tready(coefficient_ready),
        .m_axis_tdata(result), .m_axis_tvalid(result_valid), .m_axis_tready(1'b1)
    );
endmodule
