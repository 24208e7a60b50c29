/* The engine: a store and its collections. It knows nothing of HTTP. Safe on any thread. */
#pragma once

#include "engine/collection.h"

typedef struct Engine Engine;

/* A NULL `folder` keeps everything in memory. */
Engine *engine_open(const char *folder, const EngineOptions *options, Error *error);

/* No collection may be in use. */
void engine_close(Engine *engine);

Shared *engine_shared(Engine *engine);
void engine_set_options(Engine *engine, const EngineOptions *options);

/* Makes tunings and compactions give up, now and from now on. */
void engine_stop(Engine *engine);

/* The collection of that name, until the task ends; fails if there is none. With `to_write`, one is
 * made if need be, which comes to exist with its first write. */
Collection *engine_collection(Engine *engine, Task *task, Text name, bool to_write);

/* For a cluster's node, which keeps its own list of copies. engine_create makes a new collection,
 * whatever others have that name. It and engine_retain each need an engine_release. */
Collection *engine_create(Engine *engine, Task *task, Text name);
Collection *engine_retain(Engine *engine, Collection *collection);
void engine_release(Engine *engine, Collection *collection);

/* All collections that exist, sorted by name. They are valid until the task ends. */
Collections engine_collections(Engine *engine, Task *task);

/* Each does its work for every collection, and logs what fails. engine_maintain is for one thread
 * at a time. */
void engine_flush_logs(Engine *engine);
void engine_tune(Engine *engine);
void engine_maintain(Engine *engine);
