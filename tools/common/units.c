#include "tools/common/units.h"

#include <inttypes.h>
#include <stdio.h>

readable readable_count(uint64_t count)
{
    readable result = {""};
    char digits[21];
    int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    char *next = result.text;

    for (int i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0) {
            *next++ = ',';
        }
        *next++ = digits[i];
    }
    return result;
}

readable readable_size(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    readable result;
    double amount = (double)bytes;
    size_t unit = 0;

    for (; amount >= 1023.95; unit++) {
        amount /= 1024;
    }
    (void)snprintf(result.text, sizeof result.text, "%.*f %s", unit > 0, amount, units[unit]);
    return result;
}

const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}
