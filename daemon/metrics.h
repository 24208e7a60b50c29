/* The daemon's counters, and their Prometheus text. Safe on any thread; all zeros is a start. */
#pragma once

#include "cluster/cluster.h"
#include "engine/engine.h"

enum { METRICS_BUCKETS = 16, METRICS_MOST_PATHS = 16, METRICS_STATUSES = 600 };

typedef struct {
    _Atomic uint64_t counts[METRICS_BUCKETS + 1];
    _Atomic uint64_t micros;
} Histogram;

typedef struct {
    Histogram queries;
    Histogram writes;
    _Atomic uint64_t served_by[METRICS_MOST_PATHS];
    _Atomic uint64_t responses[METRICS_STATUSES];
    atomic_size_t connections;
    atomic_size_t jobs;
} Metrics;

static inline void metrics_count(_Atomic uint64_t *counter) {
    atomic_fetch_add_explicit(counter, 1, memory_order_relaxed);
}

void metrics_time(Histogram *histogram, Micros took);

/* `cluster` may be NULL. */
void metrics_write(Metrics *metrics, Engine *engine, Cluster *cluster, Buffer *out);
