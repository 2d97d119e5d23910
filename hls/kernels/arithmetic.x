// Exact fixed-point arithmetic for every kernel.
//
// A value's type carries its width and its binary point, and the operators grow both so that
// nothing is lost. Bits go only in `fit`, which takes a named format.

import std;

pub enum Rounding : u2 { FLOOR = 0, TRUNC = 1, NEAREST_POSINF = 2, AROUND = 3 }

pub struct Format { signed: bool, width: u32, frac: u32, rounding: Rounding, saturate: bool }

// The value raw * 2^-F, in W bits that are signed if S is.
pub struct Real<S: bool, W: u32, F: u32> { raw: xN[S][W] }

// A struct's last field takes the lowest bits.
pub struct Complex<W: u32, F: u32> { im: sN[W], re: sN[W] }

// 1 / d = mantissa * 2^(F - exponent), where d has F fraction bits.
pub struct Reciprocal<MW: u32, MF: u32, E: u32, F: u32> { mantissa: uN[MW], exponent: uN[E] }

fn excess(a: u32, b: u32) -> u32 { if a > b { a - b } else { u32:0 } }

fn signed_width(signed: bool, width: u32) -> u32 { width + (!signed) as u32 }

fn sum_width(wa: u32, fa: u32, wb: u32, fb: u32) -> u32 {
    std::max(wa + excess(fb, fa), wb + excess(fa, fb)) + u32:1
}

// ---- Real numbers

// The same value in a wider word.
pub fn widen<W: u32, F: u32, SA: bool, WA: u32, FA: u32>(a: Real<SA, WA, FA>) -> Real<true, W, F> {
    Real<true, W, F> { raw: a.raw as sN[W] << (F - FA) }
}

pub fn add<SA: bool, WA: u32, FA: u32, SB: bool, WB: u32, FB: u32,
           W: u32 = {sum_width(signed_width(SA, WA), FA, signed_width(SB, WB), FB)},
           F: u32 = {std::max(FA, FB)}>
    (a: Real<SA, WA, FA>, b: Real<SB, WB, FB>) -> Real<true, W, F> {
    Real<true, W, F> { raw: widen<W, F>(a).raw + widen<W, F>(b).raw }
}

pub fn sub<SA: bool, WA: u32, FA: u32, SB: bool, WB: u32, FB: u32,
           W: u32 = {sum_width(signed_width(SA, WA), FA, signed_width(SB, WB), FB)},
           F: u32 = {std::max(FA, FB)}>
    (a: Real<SA, WA, FA>, b: Real<SB, WB, FB>) -> Real<true, W, F> {
    Real<true, W, F> { raw: widen<W, F>(a).raw - widen<W, F>(b).raw }
}

// A carry chain reads its first operand as it is, and its second through a LUT that has room for
// the logic which makes `b`. Synthesis may swap the operands of a sum, so this is a difference.
pub fn add_with_carry<W: u32>(a: sN[W], b: sN[W], carry: bool) -> sN[W] {
    ((a as uN[W] ++ carry) - (!b as uN[W] ++ u1:1))[1:] as sN[W]
}

// Synthesis would spend a DSP slice on any product, however narrow. Up to this width of the
// narrower operand, sign included, adders do the job instead.
pub const LUT_MULTIPLIER_BITS = u32:10;

// wide * narrow, for signed numbers of A bits and of 2 * DIGITS bits, by Booth's radix-4 recoding.
// Each digit adds -2 to 2 times `wide` to the high part, whose two lowest bits are then final.
fn shift_and_add<A: u32, DIGITS: u32, W: u32, LOW: u32 = {DIGITS + DIGITS}, ROW: u32 = {A + u32:2}>
    (wide: sN[W], narrow: sN[W]) -> sN[W] {
    let (once, recoded) = (wide as sN[ROW], narrow as uN[LOW + u32:2] ++ u1:0);
    let (high, low) = for (digit, (high, low)) in u32:0..DIGITS {
        let window = recoded[digit + digit+:u3];
        let (below, odd, negative) = (window[0:1], window[1:2], window[2:3]);
        let size = if below != odd { once } else if odd != negative { once << 1 } else { sN[ROW]:0 };
        let sum = add_with_carry(high, if negative { !size } else { size }, negative);
        (sum >> 2, ((sum as u2 ++ low) >> 2) as uN[LOW])
    }((sN[ROW]:0, uN[LOW]:0));
    (high as uN[ROW] ++ low) as sN[ROW + LOW] as sN[W]
}

pub fn mul<SA: bool, WA: u32, FA: u32, SB: bool, WB: u32, FB: u32,
           A: u32 = {signed_width(SA, WA)}, B: u32 = {signed_width(SB, WB)},
           W: u32 = {A + B}, F: u32 = {FA + FB},
           NARROW: u32 = {std::min(A, B)}, WIDE: u32 = {std::max(A, B)},
           ADDERS: u32 = {if NARROW <= LUT_MULTIPLIER_BITS { (NARROW + u32:1) / u32:2 } else { u32:0 }}>
    (a: Real<SA, WA, FA>, b: Real<SB, WB, FB>) -> Real<true, W, F> {
    let (a, b) = (a.raw as sN[W], b.raw as sN[W]);
    let (wide, narrow) = if A < B { (b, a) } else { (a, b) };
    let by_adders = shift_and_add<WIDE, ADDERS>(wide, narrow);
    Real<true, W, F> { raw: if ADDERS == u32:0 { a * b } else { by_adders } }
}

// sum + term in the word of `sum`, which has the same binary point and room for every term.
pub fn plus<S: bool, W: u32, F: u32, ST: bool, WT: u32>(sum: Real<S, W, F>, term: Real<ST, WT, F>)
    -> Real<S, W, F> {
    const_assert!(WT <= W);
    Real<S, W, F> { raw: sum.raw + term.raw as xN[S][W] }
}

// a * 2^n.
pub fn doubled<S: bool, WA: u32, F: u32, N: u32, W: u32 = {WA + (u32:1 << N) - u32:1}>
    (a: Real<S, WA, F>, n: uN[N]) -> Real<S, W, F> {
    Real<S, W, F> { raw: a.raw as xN[S][W] << n }
}

// a / 2^n.
pub fn halved<S: bool, WA: u32, FA: u32, N: u32, MOST: u32 = {(u32:1 << N) - u32:1},
              W: u32 = {signed_width(S, WA) + MOST}, F: u32 = {FA + MOST}>
    (a: Real<S, WA, FA>, n: uN[N]) -> Real<true, W, F> {
    Real<true, W, F> { raw: widen<W, F>(a).raw >> n }
}

pub fn exceeds<SA: bool, WA: u32, FA: u32, SB: bool, WB: u32, FB: u32>
    (a: Real<SA, WA, FA>, b: Real<SB, WB, FB>) -> bool {
    std::msb(sub(b, a).raw)
}

pub fn larger<SA: bool, WA: u32, FA: u32, SB: bool, WB: u32, FB: u32,
              W: u32 = {sum_width(signed_width(SA, WA), FA, signed_width(SB, WB), FB) - u32:1},
              F: u32 = {std::max(FA, FB)}>
    (a: Real<SA, WA, FA>, b: Real<SB, WB, FB>) -> Real<true, W, F> {
    if exceeds(a, b) { widen<W, F>(a) } else { widen<W, F>(b) }
}

// ---- Complex numbers

pub fn complex<W: u32, F: u32>(re: Real<true, W, F>, im: Real<true, W, F>) -> Complex<W, F> {
    Complex<W, F> { re: re.raw, im: im.raw }
}

pub fn re<W: u32, F: u32>(z: Complex<W, F>) -> Real<true, W, F> { Real<true, W, F> { raw: z.re } }

pub fn im<W: u32, F: u32>(z: Complex<W, F>) -> Real<true, W, F> { Real<true, W, F> { raw: z.im } }

pub fn cwiden<W: u32, F: u32, WA: u32, FA: u32>(a: Complex<WA, FA>) -> Complex<W, F> {
    complex(widen<W, F>(re(a)), widen<W, F>(im(a)))
}

// `a` if `first` is set, or else `b`, in a word that holds both.
pub fn either<WA: u32, FA: u32, WB: u32, FB: u32, W: u32 = {sum_width(WA, FA, WB, FB) - u32:1},
              F: u32 = {std::max(FA, FB)}>
    (first: bool, a: Complex<WA, FA>, b: Complex<WB, FB>) -> Complex<W, F> {
    if first { cwiden<W, F>(a) } else { cwiden<W, F>(b) }
}

pub fn cadd<WA: u32, FA: u32, WB: u32, FB: u32, W: u32 = {sum_width(WA, FA, WB, FB)},
            F: u32 = {std::max(FA, FB)}>
    (a: Complex<WA, FA>, b: Complex<WB, FB>) -> Complex<W, F> {
    complex(add(re(a), re(b)), add(im(a), im(b)))
}

pub fn csub<WA: u32, FA: u32, WB: u32, FB: u32, W: u32 = {sum_width(WA, FA, WB, FB)},
            F: u32 = {std::max(FA, FB)}>
    (a: Complex<WA, FA>, b: Complex<WB, FB>) -> Complex<W, F> {
    complex(sub(re(a), re(b)), sub(im(a), im(b)))
}

pub fn cplus<W: u32, F: u32, WT: u32>(sum: Complex<W, F>, term: Complex<WT, F>) -> Complex<W, F> {
    complex(plus(re(sum), re(term)), plus(im(sum), im(term)))
}

pub fn real_part<W: u32, F: u32>(z: Complex<W, F>) -> Complex<W, F> {
    Complex<W, F> { re: z.re, im: sN[W]:0 }
}

pub fn scale<WA: u32, FA: u32, SB: bool, WB: u32, FB: u32,
             W: u32 = {WA + signed_width(SB, WB)}, F: u32 = {FA + FB}>
    (a: Complex<WA, FA>, b: Real<SB, WB, FB>) -> Complex<W, F> {
    complex(mul(re(a), b), mul(im(a), b))
}

// a * b with three multipliers. It is exact, so it equals the usual four.
pub fn cmul<WA: u32, FA: u32, WB: u32, FB: u32, W: u32 = {WA + WB + u32:1}, F: u32 = {FA + FB}>
    (a: Complex<WA, FA>, b: Complex<WB, FB>) -> Complex<W, F> {
    let common = mul(add(re(a), im(a)), re(b)).raw;
    Complex<W, F> {
        re: common - mul(im(a), add(re(b), im(b))).raw,
        im: common + mul(re(a), sub(im(b), re(b))).raw,
    }
}

// a * conj(b), likewise. Conjugating first would cost a bit, for the most negative value.
pub fn cmul_conj<WA: u32, FA: u32, WB: u32, FB: u32, W: u32 = {WA + WB + u32:1},
                 F: u32 = {FA + FB}>
    (a: Complex<WA, FA>, b: Complex<WB, FB>) -> Complex<W, F> {
    let common = mul(add(re(a), im(a)), re(b)).raw;
    Complex<W, F> {
        re: common + mul(im(a), sub(im(b), re(b))).raw,
        im: common - mul(re(a), add(re(b), im(b))).raw,
    }
}

pub fn conj<WA: u32, F: u32, W: u32 = {WA + u32:1}>(a: Complex<WA, F>) -> Complex<W, F> {
    Complex<W, F> { re: a.re as sN[W], im: -(a.im as sN[W]) }
}

// The real part of a * conj(b).
pub fn dot<WA: u32, FA: u32, WB: u32, FB: u32, W: u32 = {WA + WB + u32:1}, F: u32 = {FA + FB}>
    (a: Complex<WA, FA>, b: Complex<WB, FB>) -> Real<true, W, F> {
    add(mul(re(a), re(b)), mul(im(a), im(b)))
}

pub fn abs2<WA: u32, FA: u32, W: u32 = {WA + WA}, F: u32 = {FA + FA}>
    (a: Complex<WA, FA>) -> Real<false, W, F> {
    Real<false, W, F> { raw: dot(a, a).raw as uN[W] }
}

pub fn cdoubled<WA: u32, F: u32, N: u32, W: u32 = {WA + (u32:1 << N) - u32:1}>
    (a: Complex<WA, F>, n: uN[N]) -> Complex<W, F> {
    complex(doubled(re(a), n), doubled(im(a), n))
}

pub fn chalved<WA: u32, FA: u32, N: u32, MOST: u32 = {(u32:1 << N) - u32:1},
               W: u32 = {WA + MOST}, F: u32 = {FA + MOST}>
    (a: Complex<WA, FA>, n: uN[N]) -> Complex<W, F> {
    complex(halved(re(a), n), halved(im(a), n))
}

// ---- Dropping bits

// Rounds, then saturates or wraps. The flag says that the value did not fit.
pub fn fit<TO: Format, SA: bool, WA: u32, FA: u32, S: bool = {TO.signed}, W: u32 = {TO.width},
           F: u32 = {TO.frac}, DROP: u32 = {excess(FA, F)},
           WIDE: u32 = {std::max(WA + excess(F, FA), W + DROP) + u32:2}>
    (a: Real<SA, WA, FA>) -> (Real<S, W, F>, bool) {
    let exact = a.raw as sN[WIDE] << excess(F, FA);
    let kept = exact >> DROP;
    let dropped = exact as uN[WIDE] & ((uN[WIDE]:1 << DROP) - uN[WIDE]:1);
    let half = (dropped << 1 >> DROP) as bool;
    let just_half = dropped << 1 == uN[WIDE]:1 << DROP;
    let up = match TO.rounding {
        Rounding::FLOOR => false,
        Rounding::TRUNC => std::msb(exact) && dropped != uN[WIDE]:0,
        Rounding::NEAREST_POSINF => half,
        Rounding::AROUND => half && (!just_half || std::lsb(kept)),
    };
    let rounded = kept + (up as uN[WIDE]) as sN[WIDE];

    let wrapped = rounded as xN[S][W];
    let overflow = wrapped as sN[WIDE] != rounded;
    let highest = (!uN[W]:0 >> (S as u32)) as xN[S][W];
    let rail = if std::msb(rounded) { !highest } else { highest };
    (Real<S, W, F> { raw: if overflow && TO.saturate { rail } else { wrapped } }, overflow)
}

pub fn cfit<TO: Format, WA: u32, FA: u32, W: u32 = {TO.width}, F: u32 = {TO.frac}>
    (a: Complex<WA, FA>) -> (Complex<W, F>, bool) {
    let (re_part, re_overflow) = fit<TO>(re(a));
    let (im_part, im_overflow) = fit<TO>(im(a));
    (complex(re_part, im_part), re_overflow || im_overflow)
}

// ---- Division

// 1 / d by long division, never too large if the format rounds by FLOOR. 0 counts as one step.
pub fn reciprocal<TO: Format, W: u32, F: u32, MW: u32 = {TO.width}, N: u32 = {TO.frac},
                  E: u32 = {std::clog2(W + u32:1)}>
    (d: Real<false, W, F>) -> (Reciprocal<MW, N, E, F>, bool) {
    type Wide = uN[N + u32:2];
    let exponent = for (bit, found) in u32:0..W {
        if d.raw[bit+:bool] { bit as uN[E] } else { found }
    }(uN[E]:0);
    let below_top = ((d.raw ++ uN[N]:0) >> exponent) as uN[N];
    let divisor = (u2:1 ++ below_top) + Wide:1;  // in (1, 2]

    // Non-restoring, so that each bit costs one adder and no multiplexer.
    let (quotient, _) = for (_, (quotient, rest)) in u32:0..N + u32:1 {
        let subtract = !std::msb(rest);
        let rest = (rest ++ subtract) as Wide + (if subtract { !divisor } else { divisor });
        ((quotient ++ !std::msb(rest)) as uN[N + u32:1], rest)
    }((uN[N + u32:1]:0, Wide:1 << N));

    let (mantissa, overflow) = fit<TO>(Real<false, {N + u32:1}, {N + u32:1}> { raw: quotient });
    (Reciprocal<MW, N, E, F> { mantissa: mantissa.raw, exponent }, overflow)
}

// a / d in the format TO. One bit below that format survives the shift, for the rounding.
pub fn times<TO: Format, SA: bool, WA: u32, FA: u32, MW: u32, MF: u32, E: u32, FD: u32,
             S: bool = {TO.signed}, W: u32 = {TO.width}, F: u32 = {TO.frac},
             UP: u32 = {excess(F + u32:1 + FD, FA + MF)},
             WIDE: u32 = {WA + MW + u32:2 + UP}>
    (a: Real<SA, WA, FA>, inverse: Reciprocal<MW, MF, E, FD>) -> (Real<S, W, F>, bool) {
    let product = mul(a, Real<false, MW, MF> { raw: inverse.mantissa });
    let aligned = product.raw as sN[WIDE] << UP >> excess(FA + MF, F + u32:1 + FD);
    fit<TO>(Real<true, WIDE, {F + u32:1}> { raw: aligned >> inverse.exponent })
}

pub fn ctimes<TO: Format, WA: u32, FA: u32, MW: u32, MF: u32, E: u32, FD: u32,
              W: u32 = {TO.width}, F: u32 = {TO.frac}>
    (a: Complex<WA, FA>, inverse: Reciprocal<MW, MF, E, FD>) -> (Complex<W, F>, bool) {
    let (re_part, re_overflow) = times<TO>(re(a), inverse);
    let (im_part, im_overflow) = times<TO>(im(a), inverse);
    (complex(re_part, im_part), re_overflow || im_overflow)
}
