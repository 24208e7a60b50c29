#include "base/simd.h"

static size_t select_portable(const uint32_t *words, uint32_t first, uint32_t end, uint32_t mask,
                              uint32_t wanted, uint32_t *out) {
    size_t count = 0;
    for (uint32_t i = first; i < end; i++) {
        out[count] = i;
        count += (words[i] & mask) == wanted;
    }
    return count;
}

static size_t intersect_portable(const uint32_t *a, size_t a_count, const uint32_t *b,
                                 size_t b_count, uint32_t *out) {
    size_t count = 0;
    for (size_t i = 0, j = 0; i < a_count && j < b_count;) {
        uint32_t left = a[i];
        uint32_t right = b[j];
        out[count] = left;
        count += left == right;
        i += left <= right;
        j += right <= left;
    }
    return count;
}

static const char *find_portable(Text haystack, Text needle) {
    if (!needle.length)
        return haystack.bytes ? haystack.bytes : "";
    if (haystack.length < needle.length)
        return NULL;
    return memmem(haystack.bytes, haystack.length, needle.bytes, needle.length);
}

static const Simd portable = {"portable", select_portable, intersect_portable, find_portable};

#ifdef __x86_64__
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,bmi,popcnt")))
#define AVX512 __attribute__((target("avx512f,avx512bw,bmi,bmi2,popcnt")))

/* Checking each place where the needle's ends match costs its length, so a long needle is left
 * to memmem, which is linear. */
enum { LONGEST_VECTOR_NEEDLE = 64 };

static const char *check_places(const char *base, uint64_t places, Text needle) {
    for (; places; places &= places - 1) {
        const char *place = base + __builtin_ctzll(places);
        if (memcmp(place, needle.bytes, needle.length) == 0)
            return place;
    }
    return NULL;
}

AVX2 static inline __m256i load_256(const void *bytes) {
    return _mm256_loadu_si256(bytes);
}

AVX2 static inline unsigned lanes_of(__m256i equal) {
    return (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(equal));
}

AVX2 static size_t select_avx2(const uint32_t *words, uint32_t first, uint32_t end, uint32_t mask,
                               uint32_t wanted, uint32_t *out) {
    size_t count = 0;
    for (; end - first >= 8; first += 8) {
        __m256i masked = _mm256_and_si256(load_256(words + first), _mm256_set1_epi32((int)mask));
        unsigned hits = lanes_of(_mm256_cmpeq_epi32(masked, _mm256_set1_epi32((int)wanted)));
        for (; hits; hits &= hits - 1)
            out[count++] = first + (uint32_t)__builtin_ctz(hits);
    }
    return count + select_portable(words, first, end, mask, wanted, out + count);
}

AVX2 static size_t intersect_avx2(const uint32_t *a, size_t a_count, const uint32_t *b,
                                  size_t b_count, uint32_t *out) {
    size_t count = 0;
    size_t i = 0;
    size_t j = 0;
    while (i + 8 <= a_count && j + 8 <= b_count) {
        __m256i block = load_256(a + i);
        __m256i equal = _mm256_setzero_si256();
        for (size_t k = 0; k < 8; k++)
            equal =
                _mm256_or_si256(equal, _mm256_cmpeq_epi32(block, _mm256_set1_epi32((int)b[j + k])));
        for (unsigned hits = lanes_of(equal); hits; hits &= hits - 1)
            out[count++] = a[i + (size_t)__builtin_ctz(hits)];
        uint32_t left = a[i + 7];
        uint32_t right = b[j + 7];
        i += left <= right ? 8 : 0;
        j += right <= left ? 8 : 0;
    }
    return count + intersect_portable(a + i, a_count - i, b + j, b_count - j, out + count);
}

AVX2 static const char *find_avx2(Text haystack, Text needle) {
    if (!needle.length || needle.length > LONGEST_VECTOR_NEEDLE)
        return find_portable(haystack, needle);
    size_t last = needle.length - 1;
    for (; haystack.length >= last + 32; haystack = text_from(haystack, 32)) {
        __m256i heads =
            _mm256_cmpeq_epi8(load_256(haystack.bytes), _mm256_set1_epi8(needle.bytes[0]));
        __m256i tails = _mm256_cmpeq_epi8(load_256(haystack.bytes + last),
                                          _mm256_set1_epi8(needle.bytes[last]));
        uint32_t places = (uint32_t)_mm256_movemask_epi8(_mm256_and_si256(heads, tails));
        const char *found = check_places(haystack.bytes, places, needle);
        if (found)
            return found;
    }
    return find_portable(haystack, needle);
}

AVX512 static size_t select_avx512(const uint32_t *words, uint32_t first, uint32_t end,
                                   uint32_t mask, uint32_t wanted, uint32_t *out) {
    const __m512i lanes = _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
    size_t count = 0;
    for (; end - first >= 16; first += 16) {
        __m512i masked =
            _mm512_and_si512(_mm512_loadu_si512(words + first), _mm512_set1_epi32((int)mask));
        __mmask16 hits = _mm512_cmpeq_epi32_mask(masked, _mm512_set1_epi32((int)wanted));
        __m512i positions = _mm512_add_epi32(lanes, _mm512_set1_epi32((int)first));
        _mm512_storeu_si512(out + count, _mm512_maskz_compress_epi32(hits, positions));
        count += (size_t)__builtin_popcount(hits);
    }
    return count + select_portable(words, first, end, mask, wanted, out + count);
}

AVX512 static size_t intersect_avx512(const uint32_t *a, size_t a_count, const uint32_t *b,
                                      size_t b_count, uint32_t *out) {
    size_t count = 0;
    size_t i = 0;
    size_t j = 0;
    while (i + 16 <= a_count && j + 16 <= b_count) {
        __m512i block = _mm512_loadu_si512(a + i);
        __mmask16 hits = 0;
#pragma GCC unroll 16
        for (size_t k = 0; k < 16; k++)
            hits |= _mm512_cmpeq_epi32_mask(block, _mm512_set1_epi32((int)b[j + k]));
        _mm512_storeu_si512(out + count, _mm512_maskz_compress_epi32(hits, block));
        count += (size_t)__builtin_popcount(hits);
        uint32_t left = a[i + 15];
        uint32_t right = b[j + 15];
        i += left <= right ? 16 : 0;
        j += right <= left ? 16 : 0;
    }
    return count + intersect_portable(a + i, a_count - i, b + j, b_count - j, out + count);
}

AVX512 static const char *find_avx512(Text haystack, Text needle) {
    if (!needle.length || needle.length > LONGEST_VECTOR_NEEDLE)
        return find_portable(haystack, needle);
    size_t last = needle.length - 1;
    for (size_t at = 0; at + last < haystack.length; at += 64) {
        const char *base = haystack.bytes + at;
        size_t left = haystack.length - last - at;
        __mmask64 inside = left >= 64 ? UINT64_MAX : _bzhi_u64(UINT64_MAX, (unsigned)left);
        __mmask64 heads = _mm512_mask_cmpeq_epi8_mask(inside, _mm512_maskz_loadu_epi8(inside, base),
                                                      _mm512_set1_epi8(needle.bytes[0]));
        __mmask64 places =
            _mm512_mask_cmpeq_epi8_mask(heads, _mm512_maskz_loadu_epi8(inside, base + last),
                                        _mm512_set1_epi8(needle.bytes[last]));
        const char *found = check_places(base, places, needle);
        if (found)
            return found;
    }
    return NULL;
}

static const Simd avx2 = {"avx2", select_avx2, intersect_avx2, find_avx2};
static const Simd avx512 = {"avx512", select_avx512, intersect_avx512, find_avx512};
#endif

const Simd *simd_version(size_t rank) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512bw") && rank-- == 0)
        return &avx512;
    if (__builtin_cpu_supports("avx2") && rank-- == 0)
        return &avx2;
#endif
    return rank == 0 ? &portable : NULL;
}
