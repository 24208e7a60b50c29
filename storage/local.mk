libtrodden_a_SOURCES += \
    storage/block.c \
    storage/block.h \
    storage/block_writer.c \
    storage/block_writer.h \
    storage/database.c \
    storage/database.h \
    storage/folder.c \
    storage/folder.h \
    storage/keys.c \
    storage/keys.h \
    storage/parcel.c \
    storage/parcel.h \
    storage/store.c \
    storage/store.h
