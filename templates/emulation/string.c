/* A byte at a time, as in newlib-nano. The other two are the harness's. */
#include "string.h"

void *memmove(void *to, const void *from, size_t count)
{
    unsigned char *const target = to;
    const unsigned char *const source = from;
    for (size_t i = 0; i < count; i++) {
        const size_t at = target < source ? i : count - 1 - i;
        target[at] = source[at];
    }
    return to;
}

int memcmp(const void *left, const void *right, size_t count)
{
    const unsigned char *const first = left, *const second = right;
    for (size_t i = 0; i < count; i++) {
        if (first[i] != second[i]) {
            return first[i] - second[i];
        }
    }
    return 0;
}
