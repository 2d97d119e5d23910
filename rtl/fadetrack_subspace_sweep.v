// One sweep of the `subspace` core over a band, a subcarrier of a port each clock, never stalled.
//
//   levels ─► expand ─► observe ─► demap ─► measure ─► project ─► sum_gradient ─► gradients
//                          │    partner ▲      └─────► sum_evidence ─► assess ─► assessment
//                          └─────► equalize ─► results and matches, on the last pass

`default_nettype none
`include "subspace_params.vh"

module fadetrack_subspace_sweep (
    input wire clk,
    input wire reset,
    input wire [`SUBSPACE_SETTINGS_BITS-1:0] settings,
    input wire two_ports,

    // The schedule's word on a subcarrier. Its page, pair, levels and summary come a clock later.
    input wire valid, second, port, opens, closes, last, fresh, pilots_only, blank,
    input wire first, turning, first_turn, last_turn,
    input wire [                   `SUBSPACE_PAGE_BITS-1:0] page,
    input wire [                `SUBSPACE_HISTORY_BITS-1:0] address,  // its slot and its band
    input wire [                `SUBSPACE_VECTORS_BITS-1:0] vectors,
    input wire [`SUBSPACE_LANES*`SUBSPACE_STATE_C_BITS-1:0] levels,
    input wire [                `SUBSPACE_SUMMARY_BITS-1:0] summary,

    output wire [ `SUBSPACE_PAGE_BITS-1:0] element_page,
    output wire [`SUBSPACE_INDEX_BITS-1:0] element_index,
    input  wire [ `SUBSPACE_CELL_BITS-1:0] element,
    input  wire [`SUBSPACE_INDEX_BITS-1:0] element_count,

    output wire                             match_write, match_port,
    output wire [ `SUBSPACE_INDEX_BITS-1:0] match_index, match_count,
    output wire [ `SUBSPACE_MATCH_BITS-1:0] match,
    output wire                             result_write, result_port,
    output wire [ `SUBSPACE_INDEX_BITS-1:0] result_index,
    output wire [`SUBSPACE_RESULT_BITS-1:0] result,

    output wire                                               gradients_write,
    output wire [                   `SUBSPACE_HISTORY_BITS:0] gradients_address,
    output wire [`SUBSPACE_LANES*`SUBSPACE_GRADIENT_BITS-1:0] gradients,

    output wire turned,  // all that comes of a sweep that is `turning`

    // This comes last, when all else of the band has been stored.
    output wire                                 assessed, assessed_last, tested, missed,
    output wire [   `SUBSPACE_HISTORY_BITS-1:0] assessed_address,
    output wire [`SUBSPACE_ASSESSMENT_BITS-1:0] assessment
);
    // The clocks from the schedule to each kernel's output. A `_pair` takes two, and so does
    // the wait for an element's other port.
    localparam TWO_PORTS = `SUBSPACE_MAX_PORTS > 1;
    localparam EXPANDED = 1 + `SUBSPACE_EXPAND_LATENCY;
    localparam OBSERVED = EXPANDED + 2 + `SUBSPACE_OBSERVE_LATENCY;
    localparam EQUALIZED = OBSERVED + `SUBSPACE_EQUALIZE_LATENCY;
    localparam PAIRED = OBSERVED + (TWO_PORTS ? `SUBSPACE_PARTNER_CLOCKS : 0);
    localparam DEMAPPED = PAIRED + `SUBSPACE_DEMAP_LATENCY;
    localparam JOINED = DEMAPPED + (TWO_PORTS ? 2 : 0);
    localparam MEASURED = JOINED + `SUBSPACE_MEASURE_LATENCY;
    localparam PROJECTED = MEASURED + 3 + `SUBSPACE_PROJECT_LATENCY;
    localparam ASSESSED = MEASURED + 1 + `SUBSPACE_ASSESS_LATENCY;
    localparam SUMMED = PROJECTED + 1 + `SUBSPACE_FOLD_CLOCKS;
    localparam STORED = SUMMED > EQUALIZED ? SUMMED : EQUALIZED;
    localparam FINISHED = (STORED > ASSESSED ? STORED : ASSESSED) + 1;
    localparam INDEX_BITS = `SUBSPACE_INDEX_BITS, HISTORY_BITS = `SUBSPACE_HISTORY_BITS;

    // A delay line that can be cleared is built of flip-flops, which frees LUTs for the packing.
    wire wipe = reset && `SUBSPACE_SAVE_BRAM != 0;

    // ---- What the schedule said, for each clock since

    reg [FINISHED:1] valid_at, second_at, port_at, opens_at, closes_at, last_at, fresh_at;
    reg [EXPANDED+2:1] pilots_only_at, blank_at;
    wire [HISTORY_BITS-1:0] projected_address;

    always @(posedge clk) begin
        valid_at  <= reset ? {FINISHED{1'b0}} : {valid_at[FINISHED-1:1], valid && !turning};
        second_at <= {second_at[FINISHED-1:1], second};
        port_at   <= {port_at[FINISHED-1:1], port && TWO_PORTS};
        opens_at  <= {opens_at[FINISHED-1:1], opens};
        closes_at <= {closes_at[FINISHED-1:1], closes};
        last_at   <= {last_at[FINISHED-1:1], last};
        fresh_at  <= {fresh_at[FINISHED-1:1], fresh};
        blank_at  <= {blank_at[EXPANDED+1:1], blank};
        pilots_only_at <= {pilots_only_at[EXPANDED+1:1], pilots_only};
    end

    fadetrack_delay #(.WIDTH(`SUBSPACE_PAGE_BITS), .CYCLES(EXPANDED - 1)) page_delay (
        .clk(clk), .clear(wipe), .in(page), .out(element_page));
    fadetrack_delay #(.WIDTH(HISTORY_BITS), .CYCLES(PROJECTED + 1)) address_to_gradients (
        .clk(clk), .clear(wipe), .in(address), .out(projected_address));
    fadetrack_delay #(
        .WIDTH(HISTORY_BITS), .CYCLES(FINISHED - PROJECTED - 1)
    ) address_to_assessment (
        .clk(clk), .clear(1'b0), .in(projected_address), .out(assessed_address));

    // ---- expand

    wire [`SUBSPACE_HALF_BITS-1:0] half, even, odd;
    wire [`SUBSPACE_COARSE_BITS-1:0] coarse, late_coarse;
    wire [`SUBSPACE_PLACE_BITS-1:0] place, late_place;
    wire [`SUBSPACE_ANGLE_BITS-1:0] angle;

    fadetrack_subspace_expand expand (
        .clk(clk), .settings(settings), .fresh(fresh_at[1]), .second(second_at[1]),
        .pair(vectors), .levels(levels), .angle(angle), .out({half, coarse, place}));

    fadetrack_subspace_pair #(.WIDTH(`SUBSPACE_HALF_BITS)) halves (
        .clk(clk), .second(second_at[EXPANDED]), .in(half), .one(even), .other(odd));

    assign element_index = place[`SUBSPACE_PLACE_INDEX];

    // ---- observe and equalize

    wire [`SUBSPACE_SUMMARY_BITS-1:0] late_summary;
    wire [`SUBSPACE_OBSERVATION_BITS-1:0] observed;
    wire [`SUBSPACE_QUOTIENT_BITS-1:0] quotient;
    wire present;

    fadetrack_delay #(.WIDTH(`SUBSPACE_SUMMARY_BITS), .CYCLES(EXPANDED + 1)) summary_delay (
        .clk(clk), .clear(wipe), .in(summary), .out(late_summary));
    fadetrack_delay #(.WIDTH(`SUBSPACE_PLACE_BITS), .CYCLES(2)) place_delay (
        .clk(clk), .clear(1'b0), .in(place), .out(late_place));

    fadetrack_subspace_observe observe (
        .clk(clk), .settings(settings), .fresh(fresh_at[EXPANDED+2]),
        .pilots_only(pilots_only_at[EXPANDED+2]), .blank(blank_at[EXPANDED+2]),
        .second(second_at[EXPANDED+2]), .port(port_at[EXPANDED+2]), .band(late_summary),
        .place(late_place), .word(element), .odd_data(element_count[0]), .even(even), .odd(odd),
        .out({observed, match, quotient}));

    fadetrack_subspace_equalize equalize (.clk(clk), .found(quotient), .out(result));

    fadetrack_delay #(.WIDTH(2 * INDEX_BITS + 1), .CYCLES(`SUBSPACE_OBSERVE_LATENCY)) past_observe (
        .clk(clk), .clear(wipe),
        .in({element_count, late_place[`SUBSPACE_PLACE_INDEX],
             late_place[`SUBSPACE_PLACE_PRESENT]}),
        .out({match_count, match_index, present}));
    fadetrack_delay #(.WIDTH(INDEX_BITS), .CYCLES(`SUBSPACE_EQUALIZE_LATENCY)) past_equalize (
        .clk(clk), .clear(wipe), .in(match_index), .out(result_index));
    fadetrack_delay #(.WIDTH(1), .CYCLES(`SUBSPACE_EQUALIZE_LATENCY)) write_delay (
        .clk(clk), .clear(reset), .in(match_write), .out(result_write));

    assign match_write = valid_at[OBSERVED] && last_at[OBSERVED] && present;
    assign {match_port, result_port} = {port_at[OBSERVED], port_at[EQUALIZED]};

    // ---- demap and measure

    wire [`SUBSPACE_OBSERVATION_BITS-1:0] late_observed;
    wire [`SUBSPACE_MATCH_BITS-1:0] late_match, partner;
    wire [`SUBSPACE_SOFTSYMBOL_BITS-1:0] demapped, own, other;
    wire [`SUBSPACE_SCORE_BITS-1:0] score, upper, lower;
    wire [`SUBSPACE_TOTALS_BITS-1:0] term, totals;
    wire [`SUBSPACE_DETECTED_BITS-1:0] detected;
    wire paired;

    generate
        if (TWO_PORTS) begin : pairs
            wire [`SUBSPACE_SOFTSYMBOL_BITS-1:0] earlier;

            fadetrack_subspace_partner partners (
                .clk(clk), .reset(reset), .second(second_at[OBSERVED]), .port(port_at[OBSERVED]),
                .opens(opens_at[OBSERVED]), .closes(closes_at[OBSERVED]), .match(match),
                .paired(paired), .partner(partner));
            fadetrack_delay #(
                .WIDTH(`SUBSPACE_OBSERVATION_BITS + `SUBSPACE_MATCH_BITS),
                .CYCLES(`SUBSPACE_PARTNER_CLOCKS)
            ) past_partners (
                .clk(clk), .clear(wipe), .in({observed, match}), .out({late_observed, late_match}));

            fadetrack_delay #(.WIDTH(`SUBSPACE_SOFTSYMBOL_BITS), .CYCLES(2)) to_own (
                .clk(clk), .clear(1'b0), .in(demapped), .out(own));
            fadetrack_delay #(.WIDTH(`SUBSPACE_SOFTSYMBOL_BITS), .CYCLES(2)) to_earlier (
                .clk(clk), .clear(1'b0), .in(own), .out(earlier));
            assign other = port_at[JOINED] ? earlier : demapped;
        end else begin : no_pairs
            assign {late_observed, late_match, own} = {observed, match, demapped};
            assign {paired, partner, other} = 0;
        end
    endgenerate

    fadetrack_subspace_demap demap (
        .clk(clk), .settings(settings), .port(port_at[PAIRED]), .paired(paired),
        .observed(late_observed), .own(late_match), .partner(partner), .out(demapped));

    fadetrack_subspace_measure measure (
        .clk(clk), .settings(settings), .own(own), .other(other), .out({score, term, detected}));

    // ---- The common phase, which a band's ports share

    generate
        if (`SUBSPACE_COMMON_PHASE) begin : with_phase
            wire [HISTORY_BITS-1:0] port_bit = {{(HISTORY_BITS - 1){1'b0}}, two_ports};

            fadetrack_subspace_phase #(.MEASURED(MEASURED)) phase (
                .clk(clk), .reset(reset), .turning(turning), .first_turn(first_turn),
                .last_turn(last_turn), .first(first), .fresh(fresh),
                .band_opens(opens && !second && !port),
                .band_closes(closes && second && port == two_ports),
                .address(address & ~port_bit),
                .angle(angle), .term(detected), .turned(turned));
        end else begin : no_phase
            assign {angle, turned} = 0;

            wire unused = &{1'b0, first, first_turn, last_turn, detected};
        end
    endgenerate

    // ---- project. The even and odd sums of each port take turns.

    wire [`SUBSPACE_MULTIPLES_BITS-1:0] multiples;
    wire [`SUBSPACE_LANES*`SUBSPACE_TERM_BITS-1:0] terms;
    wire [`SUBSPACE_LANES*`SUBSPACE_GRADIENT_BITS-1:0] after_two, after_four;

    fadetrack_subspace_pair #(.WIDTH(`SUBSPACE_SCORE_BITS)) scores (
        .clk(clk), .second(second_at[MEASURED]), .in(score), .one(upper), .other(lower));
    fadetrack_delay #(
        .WIDTH(`SUBSPACE_COARSE_BITS), .CYCLES(MEASURED + 3 - EXPANDED)
    ) coarse_delay (
        .clk(clk), .clear(wipe), .in(coarse), .out(late_coarse));

    fadetrack_subspace_sum_pair sum_pair (
        .clk(clk), .second(second_at[MEASURED+2]), .upper(upper), .lower(lower),
        .out(multiples));

    fadetrack_subspace_project project (
        .clk(clk), .score(multiples), .coarse(late_coarse), .out(terms));

    fadetrack_subspace_sum_gradient sum_gradient (
        .clk(clk), .opens(opens_at[PROJECTED]), .sums(two_ports ? after_four : after_two),
        .terms(terms), .out(gradients));

    fadetrack_delay #(.WIDTH(`SUBSPACE_LANES * `SUBSPACE_GRADIENT_BITS), .CYCLES(1)) other_parity (
        .clk(clk), .clear(1'b0), .in(gradients), .out(after_two));
    fadetrack_delay #(.WIDTH(`SUBSPACE_LANES * `SUBSPACE_GRADIENT_BITS), .CYCLES(2)) other_port (
        .clk(clk), .clear(1'b0), .in(after_two), .out(after_four));

    assign gradients_write = valid_at[PROJECTED+1] && closes_at[PROJECTED+1]
                             && !last_at[PROJECTED+1];
    assign gradients_address = {projected_address, second_at[PROJECTED+1]};

    // ---- assess. The totals of each port take turns, two clocks at a time.

    wire [`SUBSPACE_TOTALS_BITS-1:0] waiting_totals;
    wire [`SUBSPACE_ASSESSMENT_BITS+1:0] early_assessment;

    fadetrack_subspace_sum_evidence sum_evidence (
        .clk(clk), .opens(opens_at[MEASURED] && !second_at[MEASURED]),
        .sums(two_ports && !second_at[MEASURED] ? waiting_totals : totals), .term(term),
        .out(totals));

    fadetrack_delay #(.WIDTH(`SUBSPACE_TOTALS_BITS), .CYCLES(2)) other_totals (
        .clk(clk), .clear(1'b0), .in(totals), .out(waiting_totals));

    fadetrack_subspace_assess assess (
        .clk(clk), .settings(settings), .fresh(fresh_at[MEASURED+1]), .totals(totals),
        .out(early_assessment));

    fadetrack_delay #(
        .WIDTH(`SUBSPACE_ASSESSMENT_BITS + 2), .CYCLES(FINISHED - ASSESSED)
    ) assessment_delay (
        .clk(clk), .clear(wipe), .in(early_assessment), .out({assessment, tested, missed}));

    assign assessed = valid_at[FINISHED] && closes_at[FINISHED] && second_at[FINISHED];
    assign assessed_last = last_at[FINISHED];

    wire unused = &{1'b0, opens_at[FINISHED], port_at[FINISHED], fresh_at[FINISHED]};
endmodule

`default_nettype wire
