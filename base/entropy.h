/* Random numbers from the system, for names that must not repeat or be guessed. */
#pragma once

#include "base/task.h"

uint64_t entropy_number(Task *task);
