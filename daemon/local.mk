libtrodden_a_SOURCES += \
    daemon/access.c \
    daemon/access.h \
    daemon/api.c \
    daemon/api.h \
    daemon/assets.h \
    daemon/body.c \
    daemon/body.h \
    daemon/config.c \
    daemon/config.h \
    daemon/daemon.c \
    daemon/daemon.h \
    daemon/headers.c \
    daemon/headers.h \
    daemon/http/connection.c \
    daemon/http/connection.h \
    daemon/http/dispatch.c \
    daemon/http/dispatch.h \
    daemon/http/job.c \
    daemon/http/job.h \
    daemon/http/loop.c \
    daemon/http/loop.h \
    daemon/http/message.c \
    daemon/http/message.h \
    daemon/http/reply.c \
    daemon/http/reply.h \
    daemon/http/server.c \
    daemon/http/server.h \
    daemon/metrics.c \
    daemon/metrics.h \
    daemon/routes/collections.c \
    daemon/routes/documents.c \
    daemon/routes/learning.c \
    daemon/routes/operation.c \
    daemon/routes/queries.c \
    daemon/routes/routes.c \
    daemon/routes/routes.h \
    daemon/schedule.c \
    daemon/schedule.h \
    daemon/scheduler.c \
    daemon/scheduler.h \
    daemon/uploads.c \
    daemon/uploads.h

ASSETS += \
    daemon/console/api.js \
    daemon/console/chart.js \
    daemon/console/console.css \
    daemon/console/documents.js \
    daemon/console/dom.js \
    daemon/console/icon.svg \
    daemon/console/index.html \
    daemon/console/learning.js \
    daemon/console/main.js \
    daemon/console/query.js \
    daemon/console/structure.js \
    daemon/openapi.json
