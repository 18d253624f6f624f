/* The C interface to the bsar reader. docs/c-interface.md says how to build and use it.
 *
 * A function that can fail returns a bsar_status, and bsar_error() then says why. No pointer may be
 * null unless its comment says so; one that is gives BSAR_ERROR_ARGUMENT. Several threads may use
 * one archive at once, until one of them closes it.
 */

#ifndef BSAR_H
#define BSAR_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Later versions may add errors. Every value but BSAR_OK is a failure. */
typedef int32_t bsar_status;
enum {
    BSAR_OK = 0,
    BSAR_ERROR_ARGUMENT = 1,    /* null, out of range, or an entry that has no content */
    BSAR_ERROR_IO = 2,          /* the file could not be read */
    BSAR_ERROR_NOT_ARCHIVE = 3, /* the input is something else */
    BSAR_ERROR_UNSUPPORTED = 4, /* the archive needs a newer library */
    BSAR_ERROR_DAMAGED = 5,     /* it is cut short, damaged beyond healing, or not authentic */
    BSAR_ERROR_INVALID = 6,     /* its checksums hold, but it breaks a rule of the format */
    BSAR_ERROR_LIMIT = 7,       /* a limit in the options, or the system's memory, is too low */
    BSAR_ERROR_INTERNAL = 8,    /* a bug in the library, or no thread could be started */
    BSAR_ERROR_KEY_NEEDED = 9,  /* it is encrypted, and the options have no key of its kind */
    BSAR_ERROR_WRONG_KEY = 10,  /* the key in the options does not open it */
    BSAR_ERROR_NOT_ENCRYPTED = 11 /* the options have a key, and it is not encrypted */
};

/* Later versions may add kinds. */
enum {
    BSAR_KIND_FILE = 0,
    BSAR_KIND_DIR = 1,
    BSAR_KIND_SYMLINK = 2,
    BSAR_KIND_HARD_LINK = 3,
    BSAR_KIND_FIFO = 4,
    BSAR_KIND_CHAR_DEVICE = 5,
    BSAR_KIND_BLOCK_DEVICE = 6
};

typedef struct bsar_archive bsar_archive;

/* Bytes in no particular encoding, WITHOUT a terminating NUL. They live as long as their archive.
 * data is never null. */
typedef struct bsar_bytes {
    const uint8_t *data;
    size_t len;
} bsar_bytes;

/* The next structs may grow at the end. Zero one, and set struct_size to its sizeof, before
 * passing it. The library touches no byte past that size. It sets fields that it doesn't know to 0
 * in an entry or a report, and refuses options in which they are not 0. */

typedef struct bsar_options {
    uint64_t struct_size;
    uint64_t memory;       /* for blocks being decoded or cached; 0 for half of what there is,
                              and at most 400 MiB a thread */
    uint64_t max_unpacked; /* the most bytes in a file that is read, or in a verify; 0 for any */
} bsar_options;

/* All the options. Set base.struct_size to the sizeof this struct, and pass the address of base. */
typedef struct bsar_more_options {
    bsar_options base;
    uint64_t flags;      /* 0; none is defined */
    uint64_t generation; /* the one to read, or the last to verify; 0 for the newest */
    /* For an encrypted archive; each may be null. The library keeps copies, and wipes them. */
    const char *passphrase; /* in UTF-8; also that of identities, if they have one */
    const char *identities; /* the text of an age identity file, or of an SSH private key */
} bsar_more_options;

typedef struct bsar_entry {
    uint64_t struct_size;
    uint64_t size;         /* of its content, with holes; a hard link has its source's */
    int64_t mtime_seconds; /* since 1970, UTC */
    uint32_t mtime_nanos;
    uint32_t kind;          /* a BSAR_KIND_ value */
    uint32_t mode;          /* the permission, set-id and sticky bits */
    uint32_t uid, gid;
    uint32_t reserved;      /* 0 */
    bsar_bytes name;        /* a relative path, with '/' between components */
    bsar_bytes link_target; /* of a symlink or a hard link; otherwise empty */
} bsar_entry;

typedef struct bsar_report {
    uint64_t struct_size;
    uint64_t entries;       /* that were found */
    uint64_t lost_entries;  /* of those, the ones whose content is lost */
    uint64_t damaged_parts; /* 0 only if the archive is intact */
    uint64_t content_unchecked; /* 1 if it is encrypted and there was no key; entries is then 0 */
} bsar_report;

/* Opens the archive at path, and holds its entries in memory. options may be null. *archive is null
 * after a failure. */
bsar_status bsar_open(const char *path, const bsar_options *options, bsar_archive **archive);

/* Like bsar_open, for len bytes in memory. They are not copied, and must stay as they are until the
 * archive is closed. */
bsar_status bsar_open_memory(const void *data, size_t len, const bsar_options *options,
                             bsar_archive **archive);

/* Gives the generation that is open; 1 in an archive that was never added to. *unfinished is 1 if
 * the options named none and the file ends in an unfinished one: a writer is at work or was killed,
 * or this is a cut copy of an archive that had newer generations. unfinished may be null. */
bsar_status bsar_generation(const bsar_archive *archive, uint64_t *generation, int32_t *unfinished);

/* Gives the number of entries. Their indices start at 0, in the order in which they were added. */
bsar_status bsar_entry_count(const bsar_archive *archive, uint64_t *count);

/* Describes the entry at index. */
bsar_status bsar_entry_at(const bsar_archive *archive, uint64_t index, bsar_entry *entry);

/* Reads len bytes at offset of a file, or of a hard link to one, and heals what it can on the way.
 * *count is less than len only at the end of the file. An offset past the end is an error. After a
 * failure *count is 0, and the buffer holds nothing of use. buffer may be null if len is 0. */
bsar_status bsar_read_at(const bsar_archive *archive, uint64_t index, uint64_t offset, void *buffer,
                         size_t len, size_t *count);

/* Checks every byte of the archive at path, even one that is too damaged to open. BSAR_OK means
 * that nothing is lost; report then tells an intact archive from one that needs repair. report is
 * also filled with BSAR_ERROR_DAMAGED, which an unfinished generation gives too. options and report
 * may be null. */
bsar_status bsar_verify(const char *path, const bsar_options *options, bsar_report *report);

/* Like bsar_verify, for len bytes in memory. */
bsar_status bsar_verify_memory(const void *data, size_t len, const bsar_options *options,
                               bsar_report *report);

/* Why this thread's last failed call failed, in UTF-8; empty if none has. It is never null, and
 * lives until the thread's next failure. */
const char *bsar_error(void);

/* Frees an archive. Null is allowed. */
void bsar_close(bsar_archive *archive);

#ifdef __cplusplus
}
#endif

#endif
