libtrodden_a_SOURCES += \
    miner/advisor.c \
    miner/advisor.h \
    miner/mining.c \
    miner/mining.h \
    miner/query_log.c \
    miner/query_log.h \
    miner/shapes.c \
    miner/shapes.h
