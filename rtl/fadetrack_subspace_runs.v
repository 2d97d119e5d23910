// The order of the `subspace` core's filter steps, a mode a clock. Each band that has been swept
// gets a run of steps over its modes: one for each symbol from the run's target to the newest.
//
//   After the pass     Target             Starts from   Gives the levels for
//   last               the next symbol    NEWEST        its pilots, with no measurement
//   last but one       `lag` back         OLDEST        the results
//   any other          `demap_lag` back   MIDDLE        the data
//
// The run from OLDEST moves all three priors on by a symbol. With no lag every run is one step, and
// the causal filter keeps its only prior in OLDEST. In slot mode a run from MIDDLE may have a later
// target, which its first steps only lead up to.

`default_nettype none
`include "subspace_params.vh"

module fadetrack_subspace_runs (
    input wire clk,
    input wire reset,
    input wire [`SUBSPACE_BAND_BITS-1:0] last_band,
    input wire [`SUBSPACE_LANE_BITS-1:0] last_lane,
    input wire [                    2:0] last_pass,
    input wire [                    3:0] lag, demap_lag,
    input wire                           smoother, slot_mode,
    input wire                           swept,  // another band is ready

    output wire                           valid,
    output reg  [`SUBSPACE_MODE_BITS-1:0] mode,  // each lane's even mode, then its odd one
    output wire [`SUBSPACE_LANE_BITS-1:0] lane,
    output wire [`SUBSPACE_BAND_BITS-1:0] band,
    output wire                           closes,    // the step's last mode
    output wire                           run_ends,  // and the run's last step
    output wire                           first, last,
    output wire                           run_opens, target,

    output wire [3:0] back,   // how many symbols the step is behind the newest
    output wire [3:0] slot,   // of the step's measurement
    output wire       blank,  // its symbol is from before the reset
    output wire [1:0] read_page, write_page,
    output wire       is_swept_at,  // the run's levels are those that a measurement is taken at,
    output wire [3:0] level_slot    // that of this slot
);
    localparam [1:0] OLDEST = 0, MIDDLE = 1, NEWEST = 2;
    localparam [7:0] FILTER = `SUBSPACE_SHORT_STAGES + `SUBSPACE_FILTER_LATENCY;

    wire [`SUBSPACE_BAND_BITS:0] waiting;
    wire [3:0] now, age, step;
    wire [2:0] passes_left;
    wire is_last_lane, is_last_step, pass_ends, penultimate, fresh;
    reg [`SUBSPACE_MODE_BITS-1:0] first_mode;
    reg [7:0] in_flight;  // clocks until the last step's first mode has been stored
    reg [1:0] page_before;

    wire [3:0] span = last ? 4'd0 : penultimate ? lag : demap_lag;
    wire [3:0] asks_lead = slot_mode && passes_left > 2 ? passes_left - 4'd2 : 4'd0;
    wire [3:0] lead = asks_lead > span ? span : asks_lead;
    wire odd = mode[0];
    wire opens = lane == 0 && !odd;
    wire has_lag = `SUBSPACE_MAX_LAG > 0;
    wire is_final = is_last_step || !has_lag;

    assign valid = waiting != 0 && !(has_lag && opens && in_flight != 0);
    assign closes = odd && is_last_lane;
    assign run_ends = closes && is_final;
    assign {run_opens, target} = has_lag ? {step == 0, step == lead} : 2'b11;
    assign back = span - step;

    fadetrack_level #(.BITS(`SUBSPACE_BAND_BITS + 1)) bands_swept (
        .clk(clk), .reset(reset), .enter(swept), .leave(run_ends), .level(waiting));
    fadetrack_counter #(.BITS(`SUBSPACE_LANE_BITS)) lanes (
        .clk(clk), .reset(reset), .step(odd), .last(last_lane), .count(lane), .ends(is_last_lane));
    fadetrack_counter #(.BITS(4)) steps (
        .clk(clk), .reset(reset), .step(closes), .last(span), .count(step), .ends(is_last_step));
    fadetrack_subspace_position position (
        .clk(clk), .reset(reset), .band_ends(run_ends), .last_band(last_band),
        .last_pass(last_pass), .band(band), .pass_ends(pass_ends), .first(first),
        .penultimate(penultimate), .last(last), .passes_left(passes_left), .fresh(fresh),
        .now(now), .age(age));

    // Where the prior after the symbol so far back is kept, when two of the three are one.
    function [1:0] page_after(input [3:0] symbols_back, input [3:0] oldest, input [3:0] middle);
        page_after = symbols_back == oldest ? OLDEST : symbols_back == middle ? MIDDLE : NEWEST;
    endfunction

    assign {slot, blank} = {now - back, has_lag && back > age};
    assign read_page = run_opens ? page_after(span, lag, demap_lag) : page_before;
    assign write_page = penultimate || !smoother ? page_after(back, lag, demap_lag) : NEWEST;
    // The target's old measurement needs the old levels, so no earlier step may replace them.
    assign is_swept_at = !penultimate && step >= lead;
    assign level_slot = last ? now + 1'b1 : now - demap_lag + lead;

    always @(posedge clk) begin
        if (in_flight != 0) in_flight <= in_flight - 1'b1;
        if (valid && opens && !is_final) in_flight <= FILTER + 1'b1;
        if (valid) mode <= closes && !is_final ? first_mode : mode + 1'b1;
        if (valid && opens) first_mode <= mode;
        if (closes) page_before <= write_page;
        if (reset || pass_ends) mode <= 0;
        if (reset) in_flight <= 0;
    end

    wire unused = &{1'b0, fresh};
endmodule

`default_nettype wire
