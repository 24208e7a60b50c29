#include "scatter/page.h"

bool page_has_room(Page *page) {
    bool has_room = page->taken < page->request->most && page->out->length <= page->request->room;
    page->summary.has_more |= !has_room;
    return has_room;
}

void page_begin_row(Page *page) {
    page->kept_warnings = page->executor->warnings.count;
}

void page_add(Page *page, Row row) {
    Executor *executor = page->executor;
    if (executor && page->kept_warnings < executor->warnings.count) {
        Buffer warnings = buffer_in(executor->lasting);
        for (size_t i = page->kept_warnings; i < executor->warnings.count; i++)
            encode_text(&warnings, executor->warnings.items[i]);
        row.warnings = buffer_text(&warnings);
        executor->warnings.count = page->kept_warnings;
        executor->lacks &= (1U << page->kept_warnings) - 1;
    }
    page->kept_warnings = SIZE_MAX;
    messages_write_row(page->out, &row);
    page->taken += row.count;
}

void page_clear(Page *page) {
    page->out->length = page->taken = 0;
    page->summary = (ShardSummary){.first_version = page->summary.first_version};
}
