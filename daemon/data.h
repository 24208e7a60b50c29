/* How a route reads and writes its collection: in the engine, or through the cluster. */
#pragma once

#include "cluster/definitions.h"
#include "daemon/api.h"
#include "engine/ingest.h"

/* Runs the exchange's route on a node of a cluster. */
void data_handle(Exchange *exchange);

/* NULL for a single daemon. The first call for an exchange decides how fresh it is. */
View *data_view(Exchange *exchange, Freshness freshness);

/* NULL unless the collection is sharded. */
const Shards *data_shards(Exchange *exchange);

/* These fail if there is no such collection. For a sharded one they give its home, which has the
 * settings and the log. */
Collection *data_collection(Exchange *exchange);
const Snapshot *data_snapshot(Exchange *exchange);

void data_ingest(Exchange *exchange, Ingestion *documents, size_t count);

/* Any command but one that puts a document or changes the settings. */
void data_apply(Exchange *exchange, Command *command);

/* In a cluster, returns the head after the change. */
Head data_change_settings(Exchange *exchange, Command *command, Layout layout);

void data_drop(Exchange *exchange);
