#include "base/entropy.h"

#include <sys/random.h>

uint64_t entropy_number(Task *task) {
    uint64_t number = 0;
    if (getrandom(&number, sizeof number, 0) != sizeof number)
        task_fail(task, ERROR_SYSTEM, "the system gives no random numbers");
    return number;
}
