/* The AVX2 twin of a Runge-Kutta step, for points that need one step and meet no land, node or
   edge in it. It does the operations of on_nodes.pyx in their order, so the two agree bit for bit. */
#include "etec/_base/avx2.h"

typedef struct {
    const double *cells;     /* the first node and the inverse width of each */
    const int32_t *usual;    /* the cell at the middle of each bin */
    double low, high, bins_per_unit;
} etec_ruler;

typedef struct {
    etec_ruler x, y;
    const double *early, *late;
    int64_t row;
    double later, rate, duration, most_cells;
} etec_water;

#define ETEC_FLEET 32 /* points */

#ifdef ETEC_AVX2
#define ADD _mm256_add_pd
#define SUB _mm256_sub_pd
#define MUL _mm256_mul_pd
#define ALL _mm256_set1_pd
#define AND _mm256_and_pd
#define SIZE(v) _mm256_andnot_pd(ALL(-0.0), v)
#define BELOW(a, b) _mm256_cmp_pd(a, b, _CMP_LT_OQ)

typedef struct {
    __m256d x, y, a, b, wide, tall, u[4], v[4], ok;
    int32_t i[4], j[4];
} etec_four;

/* GCC has no intrinsics for these before version 10. */
ETEC_AVX2 static inline __m256d etec_load_two(const double *high, const double *low) {
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(low)), _mm_loadu_pd(high), 1);
}

ETEC_AVX2 static inline void etec_store_two(double *high, double *low, __m256d both) {
    _mm_storeu_pd(low, _mm256_castpd256_pd128(both));
    _mm_storeu_pd(high, _mm256_extractf128_pd(both, 1));
}

ETEC_AVX2 static inline __m256d etec_share(
    const etec_ruler *line, __m256d at, int32_t *cells, __m256d *inverse, __m256d *ok
) {
    __m256d held = _mm256_min_pd(_mm256_max_pd(at, ALL(line->low)), ALL(line->high)), pairs[2];
    _mm_storeu_si128(
        (__m128i *)cells, _mm256_cvttpd_epi32(MUL(SUB(held, ALL(line->low)), ALL(line->bins_per_unit)))
    );
    ETEC_UNROLL for (int k = 0; k < 4; k++) cells[k] = line->usual[cells[k]];
    ETEC_UNROLL for (int k = 0; k < 2; k++)
        pairs[k] = etec_load_two(line->cells + 2 * cells[k + 2], line->cells + 2 * cells[k]);
    *inverse = _mm256_unpackhi_pd(pairs[0], pairs[1]);
    __m256d share = MUL(SUB(at, _mm256_unpacklo_pd(pairs[0], pairs[1])), *inverse);
    *ok = AND(*ok, BELOW(SIZE(SUB(share, ALL(0.5))), ALL(0.499999)));
    return share;
}

/* What the two nodes of one row give to u and v. */
ETEC_AVX2 static inline void etec_row(
    const etec_water *sea, const etec_four *p, int up, double later, __m256d *u, __m256d *v
) {
    __m256d n[4], weight = up ? p->b : SUB(ALL(1), p->b);
    ETEC_UNROLL for (int k = 0; k < 4; k++) {
        int64_t place = (p->j[k] + up) * sea->row + 2 * p->i[k];
        n[k] = ADD(
            MUL(ALL(1 - later), _mm256_loadu_pd(sea->early + place)),
            MUL(ALL(later), _mm256_loadu_pd(sea->late + place))
        );
    }
    __m256d left = MUL(SUB(ALL(1), p->a), weight), right = MUL(p->a, weight);
#define ETEC_MIXED(pick) ADD( \
    MUL(left, _mm256_permute2f128_pd(pick(n[0], n[1]), pick(n[2], n[3]), 0x20)), \
    MUL(right, _mm256_permute2f128_pd(pick(n[0], n[1]), pick(n[2], n[3]), 0x31)))
    *u = ETEC_MIXED(_mm256_unpacklo_pd), *v = ETEC_MIXED(_mm256_unpackhi_pd);
}

ETEC_AVX2 static inline __m256d etec_stepped(__m256d at, const __m256d *s, double h) {
    return ADD(at, MUL(ALL(h / 6), ADD(ADD(s[0], MUL(ALL(2), ADD(s[1], s[2]))), s[3])));
}

/* Moves those of ETEC_FLEET points that it can, and returns a bit for each of them. */
ETEC_AVX2 static uint32_t etec_sail(const etec_water *given, double *xy) {
    static const double shares[5] = {0, 0.5, 0.5, 1, 1};
    const etec_water sea = *given;
    const double h = sea.duration;
    etec_four fleet[ETEC_FLEET / 4], *p, *end = fleet + ETEC_FLEET / 4;
    uint32_t moved = 0;
    double *own = xy;
    for (p = fleet; p < end; p++, own += 8) {
        __m256d one = etec_load_two(own + 4, own), other = etec_load_two(own + 6, own + 2);
        p->x = _mm256_unpacklo_pd(one, other), p->y = _mm256_unpackhi_pd(one, other);
        p->ok = BELOW(ALL(0), ALL(1));
    }
    for (int stage = 0; stage < 5; stage++) { /* the last sees that it ends in the water */
        double later = sea.later + shares[stage] * h * sea.rate;
        for (p = fleet; p < end; p++) {
            if (stage == 4) p->x = etec_stepped(p->x, p->u, h), p->y = etec_stepped(p->y, p->v, h);
            __m256d x = p->x, y = p->y, step = ALL(shares[stage] * h);
            if (stage & 3) x = ADD(x, MUL(step, p->u[stage - 1])), y = ADD(y, MUL(step, p->v[stage - 1]));
            p->a = etec_share(&sea.x, x, p->i, &p->wide, &p->ok);
            p->b = etec_share(&sea.y, y, p->j, &p->tall, &p->ok);
        }
        for (p = fleet; p < end; p++) {
            __m256d u, v, upper_u, upper_v;
            etec_row(&sea, p, 0, later, &u, &v), etec_row(&sea, p, 1, later, &upper_u, &upper_v);
            p->u[stage & 3] = u = ADD(u, upper_u), p->v[stage & 3] = v = ADD(v, upper_v);
            p->ok = AND(p->ok, _mm256_cmp_pd(u, v, _CMP_ORD_Q));
            if (stage) continue;
            __m256d cells = _mm256_max_pd(MUL(SIZE(u), p->wide), MUL(SIZE(v), p->tall));
            p->ok = AND(p->ok, BELOW(MUL(SIZE(ALL(h)), cells), ALL(sea.most_cells)));
        }
    }
    for (p = fleet, own = xy; p < end; p++, own += 8) {
#define ETEC_KEPT(pick, at) etec_store_two(at + 4, at, _mm256_blendv_pd( \
    etec_load_two(at + 4, at), pick(p->x, p->y), pick(p->ok, p->ok)))
        ETEC_KEPT(_mm256_unpacklo_pd, own), ETEC_KEPT(_mm256_unpackhi_pd, own + 2);
        moved |= (uint32_t)_mm256_movemask_pd(p->ok) << 4 * (p - fleet);
    }
    return moved;
}
#undef ADD
#undef SUB
#undef MUL
#undef ALL
#undef AND
#undef SIZE
#undef BELOW
#else
#define etec_sail(sea, xy) 0
#endif
