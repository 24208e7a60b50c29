#include "engine/waves.h"
#include "tests/support/test.h"

enum { DOCUMENTS = 1000 };

typedef struct {
    Task *task;
    Waves *waves;
    bool is_read[DOCUMENTS];
    size_t stored;
    size_t calls;
    size_t late; /* a document that is read during the first wave, or 0 */
} Log;

static void add(Log *log, size_t document) {
    log->is_read[document] = true;
    waves_add(log->waves, document);
}

static void store(void *context, size_t first, size_t count) {
    Log *log = context;
    Task *task = log->task;
    EXPECT(first == log->stored && count);
    for (size_t i = first; i < first + count; i++)
        EXPECT(log->is_read[i]);
    if (!log->calls++ && log->late)
        add(log, log->late);
    log->stored += count;
}

TEST(documents_are_stored_in_order_while_later_ones_are_read) {
    Log log = {.task = task};
    log.waves = waves_create(task, DOCUMENTS, store, &log);
    for (size_t i = 0; i < DOCUMENTS; i++)
        add(&log, i ^ 1);
    EXPECT(log.stored == DOCUMENTS && log.calls > 1 && log.calls < 10);
}

TEST(a_document_that_ends_during_a_wave_is_stored_after_it) {
    Log log = {.task = task, .late = DOCUMENTS - 1};
    log.waves = waves_create(task, DOCUMENTS, store, &log);
    for (size_t i = log.late; i-- > 0;)
        add(&log, i);
    EXPECT(log.stored == DOCUMENTS && log.calls == 2);
}
