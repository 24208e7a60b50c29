#include "index/value/keys.h"

#include <float.h>
#include <math.h>

uint32_t key_of_number(double number) {
    float below = isinf(number) ? (float)number : (float)fmax(fmin(number, FLT_MAX), -FLT_MAX);
    if (below > number)
        below = nextafterf(below, -INFINITY);
    if (below == 0)
        below = 0; /* not minus zero */
    uint32_t bits;
    memcpy(&bits, &below, sizeof bits);
    uint32_t ordered = bits >> 31 ? (1U << 31) - (bits & INT32_MAX) : bits | 1U << 31;
    return ordered | (below != number);
}

size_t key_prefix_length(size_t length) {
    static const size_t LENGTHS[] = {48, 32, 24, 16, 12, 8, 6, 4};
    for (size_t i = 0; i < COUNT_OF(LENGTHS); i++)
        if (LENGTHS[i] <= length)
            return LENGTHS[i];
    return 0;
}

uint32_t key_of_order(const Dictionary *splitters, Text text) {
    uint32_t low = 0;
    for (uint32_t high = dictionary_count(splitters); low < high;) {
        uint32_t middle = low + (high - low) / 2;
        int order = text_compare(text, dictionary_text(splitters, middle));
        if (!order)
            return 2 * middle + 2;
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    return 2 * low + 1;
}
