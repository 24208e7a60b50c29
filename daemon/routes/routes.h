/* The routes' handlers, a file for each group. docs/http.md describes them. */
#pragma once

#include "daemon/api.h"

/* collections.c */
void route_list_collections(Exchange *exchange);
void route_put_collection(Exchange *exchange);
void route_get_collection(Exchange *exchange);
void route_delete_collection(Exchange *exchange);
void route_put_dtd(Exchange *exchange);
void route_link(Exchange *exchange);
void route_unlink(Exchange *exchange);

/* documents.c */
void route_list_documents(Exchange *exchange);
void route_put_document(Exchange *exchange);
void route_get_document(Exchange *exchange);
void route_delete_document(Exchange *exchange);
void route_put_batch(Exchange *exchange);
void route_begin_upload(Exchange *exchange);
void route_put_part(Exchange *exchange);
void route_abandon_upload(Exchange *exchange);

/* queries.c */
void route_post_query(Exchange *exchange);
void route_get_query(Exchange *exchange);

/* learning.c */
void route_tune(Exchange *exchange);
void route_tunings(Exchange *exchange);
void route_indexes(Exchange *exchange);
void route_workload(Exchange *exchange);
void route_log(Exchange *exchange);
void route_profile(Exchange *exchange);
void route_paths(Exchange *exchange);

/* operation.c */
void route_health(Exchange *exchange);
void route_ready(Exchange *exchange);
void route_cluster(Exchange *exchange);
void route_calls(Exchange *exchange);
void route_functions(Exchange *exchange);
void route_server(Exchange *exchange);
void route_metrics(Exchange *exchange);
void route_asset(Exchange *exchange);
void route_check(Exchange *exchange);
void route_backup(Exchange *exchange);
