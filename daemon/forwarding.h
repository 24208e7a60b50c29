/* Passes a query on to the replica that its shape belongs to (see cluster/routing.h), and that
 * replica's answer back. Only a query is ever passed on, so the full token that goes with it gives
 * its user no further rights. */
#pragma once

#include "daemon/api.h"
#include "engine/answer.h"

typedef enum {
    FORWARDING_NONE, /* the query is this node's to answer */
    FORWARDING_DONE,
    FORWARDING_SPILLED /* the other node is busy or away, so this one answers, and does not log it
                        */
} ForwardingOutcome;

ForwardingOutcome forwarding_try(Exchange *exchange, const QueryCall *call);
