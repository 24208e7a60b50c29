/* Writes through a node. Each is answered once the database has committed it, and after a wait for
 * this node to apply it, which keeps a bulk load from running far ahead of the nodes. */
#pragma once

#include "cluster/cluster.h"
#include "cluster/definitions.h"
#include "engine/ingest.h"

/* As ingest_documents. */
void writes_ingest(Cluster *cluster, Task *task, Text collection, Ingestion *documents,
                   size_t count);

/* These fail the task if the write fails. */
void writes_delete(Cluster *cluster, Task *task, Text collection, Command *command);
Head writes_define(Cluster *cluster, Task *task, Text collection, Definition *definition);
