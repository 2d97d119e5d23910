// The `ekf` core: a Kalman filter for each pilot subcarrier, an interpolator and an equalizer.
// It takes a resource element a clock, and gives its channel, that channel's variance and the
// equalized symbol. docs/ekf.md has the registers and the words.
//
//   s_axis ──► framer ──► ekf_filter ──► ekf_interpolator ──► queue ──► m_axis
//                              ▲────── smoothed ──┘

`default_nettype none
`include "ekf_params.vh"

module fadetrack_ekf (
    input wire aclk,
    input wire aresetn,

    input  wire [  `EKF_S_AXIS_BITS-1:0] s_axis_tdata,
    input  wire [`EKF_S_AXIS_BITS/8-1:0] s_axis_tkeep,
    input  wire                          s_axis_tlast,
    input  wire                          s_axis_tvalid,
    output wire                          s_axis_tready,

    output wire [  `EKF_M_AXIS_BITS-1:0] m_axis_tdata,
    output wire [`EKF_M_AXIS_BITS/8-1:0] m_axis_tkeep,
    output wire                          m_axis_tlast,
    output wire                          m_axis_tvalid,
    input  wire                          m_axis_tready,

    input  wire [ 7:0] s_axil_awaddr,
    input  wire        s_axil_awvalid,
    output wire        s_axil_awready,
    input  wire [31:0] s_axil_wdata,
    input  wire [ 3:0] s_axil_wstrb,
    input  wire        s_axil_wvalid,
    output wire        s_axil_wready,
    output wire [ 1:0] s_axil_bresp,
    output wire        s_axil_bvalid,
    input  wire        s_axil_bready,
    input  wire [ 7:0] s_axil_araddr,
    input  wire        s_axil_arvalid,
    output wire        s_axil_arready,
    output wire [31:0] s_axil_rdata,
    output wire [ 1:0] s_axil_rresp,
    output wire        s_axil_rvalid,
    input  wire        s_axil_rready,

    output wire locked
);
    wire reset, row_write, take, word_valid, word_last, word_filler, word_fresh;
    wire room, reserve, result_valid, result_last, smoothed_write, lock_failed;
    wire [`EKF_SETTINGS_BITS-1:0] settings;
    wire [`EKF_INDEX_BITS-1:0] row_address;
    wire [`EKF_ROW_BITS-1:0] row;
    wire [`EKF_CELL_BITS-1:0] word;
    wire [`EKF_RESULT_BITS-1:0] result;

    // ---- Admission
    //
    // At most one OFDM symbol is between the framer and the interpolator's write-back. So a
    // subcarrier enters only after its last symbol has been stored: a symbol shorter than
    // that loop stalls the input, and no memory is ever read stale or overwritten early.

    wire [31:0] subcarriers = settings[`EKF_SETTINGS_TONES];
    reg [`EKF_INDEX_BITS-1:0] last_index;
    wire [`EKF_INDEX_BITS-1:0] next_index;
    wire [`EKF_INDEX_BITS:0] in_flight;
    wire symbol_ends;

    always @(posedge aclk) last_index <= subcarriers[`EKF_INDEX_BITS-1:0] - 1'b1;

    fadetrack_counter #(.BITS(`EKF_INDEX_BITS)) index_counter (
        .clk(aclk), .reset(reset), .step(take), .last(last_index),
        .count(next_index), .ends(symbol_ends));

    fadetrack_level #(.BITS(`EKF_INDEX_BITS + 1)) elements (
        .clk(aclk), .reset(reset), .enter(take), .leave(smoothed_write), .level(in_flight));

    fadetrack_shell #(
        .IDENTITY(`EKF_IDENTITY), .FORMATS_HASH(`EKF_FORMATS_HASH),
        .COUNT(`EKF_SETTING_COUNT), .WIDTHS(`EKF_SETTING_WIDTHS),
        .SETTINGS_BITS(`EKF_SETTINGS_BITS), .RESETTING(1),
        .ROWS(`EKF_MAX_TONES), .ROW_BITS(`EKF_ROW_BITS), .ROW_ADDRESS_BITS(`EKF_INDEX_BITS),
        .S_BITS(`EKF_S_AXIS_BITS), .WORD_BITS(`EKF_CELL_BITS),
        .M_BITS(`EKF_M_AXIS_BITS), .RESULT_BITS(`EKF_RESULT_BITS),
        .RESULT_LATENCY(1 + `EKF_SHORT_STAGES + `EKF_INTERPOLATE_LATENCY + `EKF_EQUALIZE_LATENCY)
    ) shell (
        .aclk(aclk), .aresetn(aresetn),
        .s_tdata(s_axis_tdata), .s_tkeep(s_axis_tkeep), .s_tlast(s_axis_tlast),
        .s_tvalid(s_axis_tvalid), .s_tready(s_axis_tready),
        .m_tdata(m_axis_tdata), .m_tkeep(m_axis_tkeep), .m_tlast(m_axis_tlast),
        .m_tvalid(m_axis_tvalid), .m_tready(m_axis_tready),
        .awaddr(s_axil_awaddr), .awvalid(s_axil_awvalid), .awready(s_axil_awready),
        .wdata(s_axil_wdata), .wstrb(s_axil_wstrb), .wvalid(s_axil_wvalid), .wready(s_axil_wready),
        .bresp(s_axil_bresp), .bvalid(s_axil_bvalid), .bready(s_axil_bready),
        .araddr(s_axil_araddr), .arvalid(s_axil_arvalid), .arready(s_axil_arready),
        .rdata(s_axil_rdata), .rresp(s_axil_rresp), .rvalid(s_axil_rvalid), .rready(s_axil_rready),

        .reset(reset), .settings(settings),
        .row_write(row_write), .row_address(row_address), .row(row),
        .settings_good(subcarriers != 0 && subcarriers <= `EKF_MAX_TONES), .busy(in_flight != 0),
        .locked(locked), .lock_failed(lock_failed),
        .word_room(in_flight <= {1'b0, last_index}), .frame_ends(symbol_ends), .take(take),
        .word_valid(word_valid), .word(word), .word_last(word_last),
        .word_filler(word_filler), .word_fresh(word_fresh),
        .result_room(room), .reserve(reserve), .result_valid(result_valid), .result(result),
        .result_last(result_last), .result_saturated(result[`EKF_RESULT_SATURATED]));

    // ---- The two halves

    wire [`EKF_INDEX_BITS-1:0] index, smoothed_index;
    wire [`EKF_CENTRED_BITS-1:0] centred;
    wire [`EKF_ESTIMATE_BITS-1:0] estimate, smoothed;
    wire [`EKF_STATE_P_H_BITS-1:0] p_h;
    wire valid, tracked, overflow, tested, missed, last, filler;

    // A word with `restart` finds its subcarrier as a reset leaves it, so no memory needs clearing.
    wire restart = settings[`EKF_SETTINGS_RESTARTS] && word[`EKF_CELL_RESTART];

    fadetrack_ekf_filter #(.TAG_BITS(2)) filter (
        .clk(aclk), .reset(reset), .settings(settings),
        .row_write(row_write), .row_address(row_address), .row_data(row),
        .next_index(next_index), .in_valid(word_valid), .in_word(word),
        .in_fresh(word_fresh || restart), .in_tag({word_last, word_filler}),
        .smoothed_write(smoothed_write), .smoothed_index(smoothed_index), .smoothed_data(smoothed),
        .out_valid(valid), .out_index(index), .out_tracked(tracked), .out_centred(centred),
        .out_estimate(estimate), .out_p_h(p_h), .out_saturated(overflow), .out_tag({last, filler}),
        .out_tested(tested), .out_missed(missed));

    fadetrack_lock #(.COUNT_BITS(`EKF_INDEX_BITS)) lock (
        .clk(aclk), .reset(reset), .tested(valid && tested), .missed(missed),
        .frame_ends(valid && index == last_index), .locked(locked), .failed(lock_failed));

    fadetrack_ekf_interpolator interpolator (
        .clk(aclk), .reset(reset), .last_index(last_index),
        .row_write(row_write), .row_address(row_address), .row_data(row),
        .in_valid(valid), .in_index(index), .in_tracked(tracked), .in_centred(centred),
        .in_estimate(estimate), .in_p_h(p_h), .in_saturated(overflow),
        .in_last(last), .in_filler(filler),
        .smoothed_write(smoothed_write), .smoothed_index(smoothed_index), .smoothed(smoothed),
        .room(room), .reserve(reserve),
        .out_valid(result_valid), .out_result(result), .out_last(result_last));
endmodule

`default_nettype wire
