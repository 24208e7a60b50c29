/* Routing, or divergent tuning (Consens and others, 2012): each query shape has one replica that
 * answers it, whichever node is asked. A replica logs only what it runs, so its advisor builds for
 * its own shapes alone, and the budgets of the replicas add up. The price is a hop between nodes.
 */
#pragma once

#include "cluster/peers.h"
#include "cluster/roster.h"
#include "cluster/view.h"

/* On a query that has been routed: the collection's id and the version that it must see. */
#define ROUTING_HEADER "Trodden-Routed"

/* `roster` may be NULL. */
bool routing_is_on(const View *view, const Roster *roster);
bool routing_applies(const View *view);

/* Whether the newest roster has that member alive. */
bool routing_is_alive(Cluster *cluster, Text name);

/* The other node that answers the shape of a collection without shards, or NULL for this one. */
const Member *routing_choose(const View *view, Text shape);

/* Sends a query there, with `request`'s body, headers and reply. Returns NULL without sending if
 * that many are under way already that this node should answer it. Otherwise the caller looks at
 * the outcome, and ends the trip. */
Trip *routing_forward(const View *view, const Member *member, PeerRequest *request);

/* What a value of ROUTING_HEADER asks for. */
Freshness routing_freshness(Task *task, const char *header);
