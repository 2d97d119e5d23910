// The `subspace` core's modes: their states, the measurements of the last symbols, and the filter.
// The new levels go to the lanes, from which a sweep reads all at once. On two ports, each port of
// a band is a band of its own here.

`default_nettype none
`include "subspace_params.vh"

module fadetrack_subspace_modes (
    input wire clk,
    input wire reset,
    input wire [`SUBSPACE_SETTINGS_BITS-1:0] settings,
    input wire [    `SUBSPACE_BAND_BITS-1:0] last_band,
    input wire [    `SUBSPACE_LANE_BITS-1:0] last_lane,
    input wire [                        2:0] last_pass,
    input wire [                        3:0] lag, demap_lag,
    input wire                               smoother, slot_mode, two_ports,

    input wire                                row_write,
    input wire [     `SUBSPACE_MODE_BITS-1:0] row_address,
    input wire [`SUBSPACE_CONSTANTS_BITS-1:0] row_data,

    // From a sweep
    input wire                                               gradients_write,
    input wire [                   `SUBSPACE_HISTORY_BITS:0] gradients_address,
    input wire [`SUBSPACE_LANES*`SUBSPACE_GRADIENT_BITS-1:0] gradients,
    input wire                                               assessed,
    input wire                                               assessed_last,
    input wire [                 `SUBSPACE_HISTORY_BITS-1:0] assessed_address,
    input wire [              `SUBSPACE_ASSESSMENT_BITS-1:0] assessment,

    // For a sweep, a clock after it asks
    input  wire [                   `SUBSPACE_BAND_BITS-1:0] sweep_band,
    input  wire                                              sweep_second,
    output wire [`SUBSPACE_LANES*`SUBSPACE_STATE_C_BITS-1:0] levels,
    output wire [                `SUBSPACE_SUMMARY_BITS-1:0] summary,

    output wire band_filtered,  // on all its ports
    output wire symbol_done
);
    localparam FILTER = `SUBSPACE_SHORT_STAGES + `SUBSPACE_FILTER_LATENCY;
    localparam MODES = `SUBSPACE_MAX_MODES;
    localparam LANE_BITS = `SUBSPACE_LANE_BITS, BAND_BITS = `SUBSPACE_BAND_BITS;
    localparam MODE_BITS = `SUBSPACE_MODE_BITS, HISTORY_BITS = `SUBSPACE_HISTORY_BITS;
    localparam GRADIENT_BITS = `SUBSPACE_GRADIENT_BITS, LEVEL_BITS = `SUBSPACE_STATE_C_BITS;
    localparam STATE_BITS = `SUBSPACE_STATE_BITS, ASSESSMENT_BITS = `SUBSPACE_ASSESSMENT_BITS;

    // ---- A step as it is issued, and as it leaves the filter

    wire valid, closes, run_ends, first, last, run_opens, target, blank, is_swept_at;
    wire [MODE_BITS-1:0] mode, out_mode;
    wire [LANE_BITS-1:0] lane, out_lane;
    wire [BAND_BITS-1:0] band, out_band;
    wire [3:0] back, slot, level_slot;
    wire [1:0] read_page, write_page;
    wire out_valid, out_closes, out_run_ends, out_last;

    fadetrack_subspace_runs runs (
        .clk(clk), .reset(reset), .last_band(last_band), .last_lane(last_lane),
        .last_pass(last_pass), .lag(lag), .demap_lag(demap_lag), .smoother(smoother),
        .slot_mode(slot_mode), .swept(assessed), .valid(valid), .mode(mode), .lane(lane),
        .band(band), .closes(closes), .run_ends(run_ends), .first(first), .last(last),
        .run_opens(run_opens), .target(target), .back(back), .slot(slot), .blank(blank),
        .read_page(read_page), .write_page(write_page),
        .is_swept_at(is_swept_at), .level_slot(level_slot));

    fadetrack_delay #(.WIDTH(1), .CYCLES(1 + FILTER)) valid_delay (
        .clk(clk), .clear(reset), .in(valid), .out(out_valid));
    fadetrack_delay #(
        .WIDTH(3 + MODE_BITS + BAND_BITS + LANE_BITS), .CYCLES(1 + FILTER)
    ) past_filter (
        .clk(clk), .clear(1'b0), .in({closes, run_ends, last, mode, band, lane}),
        .out({out_closes, out_run_ends, out_last, out_mode, out_band, out_lane}));

    // ---- Measurements. A symbol's last pass has none.

    wire [BAND_BITS+3:0] slot_and_band = {slot, band};
    wire [HISTORY_BITS-1:0] address = slot_and_band[HISTORY_BITS-1:0];
    wire [GRADIENT_BITS-1:0] gradient;
    wire [ASSESSMENT_BITS-1:0] stored, latest;
    wire measures = assessed && !assessed_last;

    fadetrack_subspace_gradients sums (
        .clk(clk), .reset(reset), .write(gradients_write), .write_address(gradients_address),
        .write_data(gradients), .read_address({address, mode[0]}), .lane(lane),
        .read_data(gradient));

    fadetrack_ram #(.WIDTH(ASSESSMENT_BITS), .ADDRESS_BITS(HISTORY_BITS)) assessments (
        .clk(clk), .write(measures), .write_address(assessed_address), .write_data(assessment),
        .read_address(address), .read_data(stored));

    // ---- States

    wire [`SUBSPACE_CONSTANTS_BITS-1:0] row;
    wire [STATE_BITS-1:0] prior, posterior, next_prior, next_posterior;
    wire [`SUBSPACE_SMOOTHING_BITS-1:0] smoothing, next_smoothing;
    wire [LEVEL_BITS-1:0] swept_at;
    wire [LEVEL_BITS-1:0] next_level = next_posterior[`SUBSPACE_STATE_C];

    fadetrack_ram #(
        .WIDTH(`SUBSPACE_CONSTANTS_BITS), .ADDRESS_BITS(MODE_BITS), .DEPTH(MODES)
    ) rows (
        .clk(clk), .write(row_write), .write_address(row_address), .write_data(row_data),
        .read_address(mode), .read_data(row));

    generate
        if (`SUBSPACE_SMOOTHER) begin : with_history
            localparam SLOT_BITS = HISTORY_BITS - BAND_BITS;
            wire [MODE_BITS+3:0] read_level = {slot, mode};
            wire [MODE_BITS+3:0] write_level;
            wire [1:0] out_page;
            wire out_is_swept_at;

            fadetrack_delay #(.WIDTH(7), .CYCLES(1 + FILTER)) places (
                .clk(clk), .clear(1'b0), .in({write_page, is_swept_at, level_slot}),
                .out({out_page, out_is_swept_at, write_level[MODE_BITS+:4]}));
            assign write_level[MODE_BITS-1:0] = out_mode;

            fadetrack_ram #(
                .WIDTH(STATE_BITS), .ADDRESS_BITS(MODE_BITS + 2), .DEPTH(3 << MODE_BITS)
            ) priors (
                .clk(clk), .write(out_valid), .write_address({out_page, out_mode}),
                .write_data(next_prior), .read_address({read_page, mode}), .read_data(prior));

            fadetrack_ram #(
                .WIDTH(STATE_BITS + `SUBSPACE_SMOOTHING_BITS), .ADDRESS_BITS(MODE_BITS),
                .DEPTH(MODES)
            ) posteriors (
                .clk(clk), .write(out_valid), .write_address(out_mode),
                .write_data({next_smoothing, next_posterior}),
                .read_address(mode), .read_data({smoothing, posterior}));

            fadetrack_ram #(
                .WIDTH(LEVEL_BITS), .ADDRESS_BITS(SLOT_BITS + MODE_BITS)
            ) levels_swept_at (
                .clk(clk), .write(out_valid && out_is_swept_at),
                .write_address(write_level[SLOT_BITS+MODE_BITS-1:0]), .write_data(next_level),
                .read_address(read_level[SLOT_BITS+MODE_BITS-1:0]), .read_data(swept_at));

            fadetrack_ram #(.WIDTH(ASSESSMENT_BITS), .ADDRESS_BITS(BAND_BITS)) latest_assessments (
                .clk(clk), .write(measures), .write_address(assessed_address[BAND_BITS-1:0]),
                .write_data(assessment), .read_address(band), .read_data(latest));

            wire unused = &{1'b0, read_level, write_level};
        end else begin : causal
            fadetrack_ram #(
                .WIDTH(2 * STATE_BITS), .ADDRESS_BITS(MODE_BITS), .DEPTH(MODES)
            ) states (
                .clk(clk), .write(out_valid), .write_address(out_mode),
                .write_data({next_prior, next_posterior}),
                .read_address(mode), .read_data({prior, posterior}));
            assign {swept_at, latest} = {posterior[`SUBSPACE_STATE_C], stored};
            assign smoothing = 0;

            wire unused = &{1'b0, next_smoothing, read_page, write_page, is_swept_at, level_slot};
        end
    endgenerate

    genvar n;
    generate
        for (n = 0; n < `SUBSPACE_LANES; n = n + 1) begin : each_lane
            localparam [LANE_BITS-1:0] LANE = n;

            fadetrack_shallow_ram #(
                .WIDTH(LEVEL_BITS), .ADDRESS_BITS(BAND_BITS + 1)
            ) level (
                .clk(clk), .write(out_valid && out_lane == LANE),
                .write_address({out_band, out_mode[0]}), .write_data(next_level),
                .read_address({sweep_band, sweep_second}),
                .read_data(levels[LEVEL_BITS*n+:LEVEL_BITS]));
        end
    endgenerate

    // ---- filter

    reg [`SUBSPACE_STEP_BITS-1:0] step;
    wire [`SUBSPACE_SUMMARY_BITS-1:0] term, total;

    always @(posedge clk) begin
        step[`SUBSPACE_STEP_BACK] <= back;
        step[`SUBSPACE_STEP_FIRST] <= first;
        step[`SUBSPACE_STEP_LAST] <= last;
        step[`SUBSPACE_STEP_OPENS] <= run_opens;
        step[`SUBSPACE_STEP_TARGET] <= target;
        step[`SUBSPACE_STEP_BLANK] <= blank;
    end

    // With short stages the gradient comes a clock later, and the rest waits for it.
    wire [`SUBSPACE_STEP_BITS-1:0] late_step;
    wire [`SUBSPACE_CONSTANTS_BITS-1:0] late_row;
    wire [STATE_BITS-1:0] late_prior, late_posterior;
    wire [`SUBSPACE_SMOOTHING_BITS-1:0] late_smoothing;
    wire [LEVEL_BITS-1:0] late_swept_at;
    wire [ASSESSMENT_BITS-1:0] late_stored, late_latest;

    fadetrack_delay #(
        .WIDTH(`SUBSPACE_STEP_BITS + `SUBSPACE_CONSTANTS_BITS + 2 * STATE_BITS
               + `SUBSPACE_SMOOTHING_BITS + LEVEL_BITS + 2 * ASSESSMENT_BITS),
        .CYCLES(`SUBSPACE_SHORT_STAGES)
    ) past_gradient (
        .clk(clk), .clear(1'b0),
        .in({step, row, prior, posterior, smoothing, swept_at, stored, latest}),
        .out({late_step, late_row, late_prior, late_posterior, late_smoothing, late_swept_at,
              late_stored, late_latest}));

    fadetrack_subspace_filter filter (
        .clk(clk), .settings(settings), .step(late_step), .mode(late_row), .prior(late_prior),
        .posterior(late_posterior), .smoothing(late_smoothing), .c(late_swept_at),
        .total(gradient), .assessment(late_stored), .latest(late_latest),
        .out({next_prior, next_posterior, next_smoothing, term}));

    // ---- What a band's modes add up to

    reg summed, filtered, filtered_last;
    reg [BAND_BITS-1:0] summed_band;

    fadetrack_subspace_sum_band sum_band (
        .clk(clk), .opens(out_lane == 0 && !out_mode[0]), .sums(total), .term(term), .out(total));

    always @(posedge clk) begin
        summed <= out_valid && out_closes && !reset;
        filtered <= out_run_ends && (out_band[0] || !two_ports);
        {summed_band, filtered_last} <= {out_band, out_last && out_band == last_band};
    end

    fadetrack_ram #(.WIDTH(`SUBSPACE_SUMMARY_BITS), .ADDRESS_BITS(BAND_BITS)) summaries (
        .clk(clk), .write(summed), .write_address(summed_band), .write_data(total),
        .read_address(sweep_band), .read_data(summary));

    assign {band_filtered, symbol_done} = {summed && filtered, summed && filtered_last};

    wire unused_slots = &{1'b0, slot_and_band};
endmodule

`default_nettype wire
