/* Calls every function of bsar.h, in the directory that make_archives.py filled. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bsar.h"

enum { DIR, HELLO, AGAIN, LINK, ODD_NAME, NUMBERS, ENTRIES };

#define CHECK(condition) check(condition, __LINE__, #condition)
#define FAILS(call, status, text) CHECK((call) == (status) && strstr(bsar_error(), text))
#define REFUSED(call, text) FAILS(call, BSAR_ERROR_ARGUMENT, text)

static void check(int holds, int line, const char *condition) {
    if (!holds) {
        fprintf(stderr, "line %d: %s\nlast error: %s\n", line, condition, bsar_error());
        exit(1);
    }
}

static int equals(bsar_bytes bytes, const char *text) {
    return bytes.len == strlen(text) && memcmp(bytes.data, text, bytes.len) == 0;
}

static char *load(const char *path, size_t *len) {
    enum { MOST = 1 << 20 };
    char *bytes = malloc(MOST);
    FILE *file = fopen(path, "rb");
    CHECK(bytes && file);
    *len = fread(bytes, 1, MOST, file);
    CHECK(*len < MOST && fclose(file) == 0);
    return bytes;
}

static bsar_archive *must_open(const char *path) {
    bsar_archive *archive;
    CHECK(bsar_open(path, NULL, &archive) == BSAR_OK);
    return archive;
}

static bsar_entry entry_at(const bsar_archive *archive, uint64_t index) {
    bsar_entry entry = {.struct_size = sizeof entry};
    CHECK(bsar_entry_at(archive, index, &entry) == BSAR_OK);
    return entry;
}

static void lists(const bsar_archive *archive) {
    uint64_t count;
    bsar_entry hello = entry_at(archive, HELLO), again = entry_at(archive, AGAIN);
    CHECK(bsar_entry_count(archive, &count) == BSAR_OK && count == ENTRIES);
    CHECK(equals(hello.name, "d/hello") && equals(hello.link_target, ""));
    CHECK(hello.kind == BSAR_KIND_FILE && hello.size == 6 && hello.mode == 0750);
    CHECK(hello.uid == 12 && hello.gid == 34 && hello.mtime_seconds == -5);
    CHECK(again.kind == BSAR_KIND_HARD_LINK && again.size == 6);
    CHECK(equals(again.link_target, "d/hello"));
    CHECK(entry_at(archive, DIR).kind == BSAR_KIND_DIR);
    CHECK(entry_at(archive, LINK).kind == BSAR_KIND_SYMLINK);
    CHECK(equals(entry_at(archive, LINK).link_target, "hello"));
    CHECK(equals(entry_at(archive, ODD_NAME).name, "d/caf\xe9\n"));
}

static void reads(const bsar_archive *archive) {
    size_t size, count;
    char *numbers = load("numbers", &size), *buffer = malloc(size + 1);
    CHECK(bsar_read_at(archive, AGAIN, 1, buffer, 99, &count) == BSAR_OK);
    CHECK(count == 5 && memcmp(buffer, "ello\n", 5) == 0);
    CHECK(bsar_read_at(archive, HELLO, 6, buffer, 1, &count) == BSAR_OK && count == 0);
    CHECK(bsar_read_at(archive, HELLO, 0, NULL, 0, &count) == BSAR_OK && count == 0);
    CHECK(bsar_read_at(archive, NUMBERS, 0, buffer, size + 1, &count) == BSAR_OK);
    CHECK(count == size && memcmp(buffer, numbers, size) == 0);
    buffer[70000] = '!';
    CHECK(bsar_read_at(archive, NUMBERS, 60001, buffer, 70000, &count) == BSAR_OK);
    CHECK(count == 70000 && memcmp(buffer, numbers + 60001, count) == 0 && buffer[count] == '!');
    free(numbers);
    free(buffer);
}

static void refuses_bad_arguments(bsar_archive *archive) {
    bsar_archive *other = archive;
    bsar_entry entry = {.struct_size = sizeof entry};
    uint64_t entries;
    size_t count = 1;
    char byte = 0;
    REFUSED(bsar_open(NULL, NULL, &other), "`path` is null");
    CHECK(other == NULL);
    REFUSED(bsar_open("good.bsar", NULL, NULL), "`archive` is null");
    REFUSED(bsar_open_memory(NULL, 1, NULL, &other), "`data` is null");
    REFUSED(bsar_open_memory(&byte, SIZE_MAX, NULL, &other), "out of range");
    REFUSED(bsar_verify(NULL, NULL, NULL), "`path` is null");
    REFUSED(bsar_verify_memory(NULL, 1, NULL, NULL), "`data` is null");
    REFUSED(bsar_entry_count(NULL, &entries), "`archive` is null");
    REFUSED(bsar_entry_count(archive, NULL), "`count` is null");
    REFUSED(bsar_entry_at(NULL, 0, &entry), "`archive` is null");
    REFUSED(bsar_entry_at(archive, 0, NULL), "`entry` is null");
    REFUSED(bsar_entry_at(archive, ENTRIES, &entry), "no entry 6");
    REFUSED(bsar_read_at(NULL, HELLO, 0, &byte, 1, &count), "`archive` is null");
    CHECK(count == 0);
    REFUSED(bsar_read_at(archive, HELLO, 0, NULL, 1, &count), "`buffer` is null");
    REFUSED(bsar_read_at(archive, HELLO, 0, &byte, 1, NULL), "`count` is null");
    REFUSED(bsar_read_at(archive, HELLO, 0, &byte, SIZE_MAX, &count), "out of range");
    REFUSED(bsar_read_at(archive, HELLO, 7, &byte, 1, &count), "d/hello: offset 7");
    REFUSED(bsar_read_at(archive, HELLO, UINT64_MAX, &byte, 1, &count), "past its end");
    REFUSED(bsar_read_at(archive, UINT64_MAX, 0, &byte, 1, &count), "no entry");
    REFUSED(bsar_read_at(archive, DIR, 0, &byte, 1, &count), "only a file");
    bsar_close(NULL);
}

/* A program built with a later header passes longer structs. */
static void lets_structs_grow(const bsar_archive *archive) {
    struct { bsar_entry entry; uint64_t later, beyond; } out = {{0}, 1, 2};
    struct { bsar_options options; uint64_t later; } in = {{sizeof in, 0, 0}, 0};
    REFUSED(bsar_entry_at(archive, HELLO, &out.entry), "struct_size");
    out.entry.struct_size = sizeof out.entry - 1;
    REFUSED(bsar_entry_at(archive, HELLO, &out.entry), "struct_size");
    out.entry.struct_size = sizeof out.entry + sizeof out.later;
    CHECK(bsar_entry_at(archive, HELLO, &out.entry) == BSAR_OK);
    CHECK(out.entry.size == 6 && out.later == 0 && out.beyond == 2);
    CHECK(out.entry.struct_size == sizeof out.entry + sizeof out.later);
    CHECK(bsar_verify("good.bsar", &in.options, NULL) == BSAR_OK);
    in.later = 1;
    REFUSED(bsar_verify("good.bsar", &in.options, NULL), "newer library");
}

static void keeps_to_limits(void) {
    bsar_options options = {.struct_size = sizeof options, .memory = 1, .max_unpacked = 100};
    bsar_archive *archive;
    size_t count;
    char byte;
    CHECK(bsar_open("good.bsar", &options, &archive) == BSAR_OK);
    CHECK(bsar_read_at(archive, HELLO, 0, &byte, 1, &count) == BSAR_OK && byte == 'h');
    FAILS(bsar_read_at(archive, NUMBERS, 0, &byte, 1, &count), BSAR_ERROR_LIMIT, "limit of 100");
    FAILS(bsar_verify("good.bsar", &options, NULL), BSAR_ERROR_LIMIT, "limit of 100");
    bsar_close(archive);
}

static void tells_failures_apart(void) {
    bsar_archive *archive;
    FAILS(bsar_open("absent", NULL, &archive), BSAR_ERROR_IO, "absent: ");
    FAILS(bsar_open("numbers", NULL, &archive), BSAR_ERROR_NOT_ARCHIVE, "not a bsar archive");
    CHECK(bsar_open_memory(NULL, 0, NULL, &archive) != BSAR_OK);
    FAILS(bsar_open("cut.bsar", NULL, &archive), BSAR_ERROR_DAMAGED, "cut short");
    FAILS(bsar_open("doubled.bsar", NULL, &archive), BSAR_ERROR_INVALID, "another archive");
}

static void verifies(void) {
    bsar_report report = {.struct_size = sizeof report};
    CHECK(bsar_verify("good.bsar", NULL, &report) == BSAR_OK);
    CHECK(report.entries == ENTRIES && report.damaged_parts == 0 && report.lost_entries == 0);
    CHECK(bsar_verify("flipped.bsar", NULL, &report) == BSAR_OK);
    CHECK(report.damaged_parts == 1 && report.lost_entries == 0);
    FAILS(bsar_verify("ruined.bsar", NULL, &report), BSAR_ERROR_DAMAGED, "beyond repair");
    CHECK(report.damaged_parts == 1 && report.lost_entries == 1);
    FAILS(bsar_verify("cut.bsar", NULL, NULL), BSAR_ERROR_DAMAGED, "cut.bsar: ");
}

static void reads_around_damage_in_memory(void) {
    static char buffer[1 << 20];
    size_t len, count;
    char *bytes = load("ruined.bsar", &len);
    bsar_archive *archive;
    CHECK(bsar_verify_memory(bytes, len, NULL, NULL) == BSAR_ERROR_DAMAGED);
    CHECK(bsar_open_memory(bytes, len, NULL, &archive) == BSAR_OK);
    CHECK(bsar_read_at(archive, HELLO, 0, buffer, 9, &count) == BSAR_OK && count == 6);
    FAILS(bsar_read_at(archive, NUMBERS, 0, buffer, sizeof buffer, &count), BSAR_ERROR_DAMAGED,
          "d/numbers: ");
    CHECK(count == 0);
    bsar_close(archive);
    free(bytes);
}

static void expect_generation(const char *path, bsar_options *options, uint64_t expected, int cut) {
    bsar_archive *archive;
    uint64_t generation, count;
    int32_t unfinished;
    CHECK(bsar_open(path, options, &archive) == BSAR_OK);
    CHECK(bsar_generation(archive, &generation, &unfinished) == BSAR_OK);
    CHECK(bsar_generation(archive, &generation, NULL) == BSAR_OK);
    CHECK(bsar_entry_count(archive, &count) == BSAR_OK);
    CHECK(generation == expected && unfinished == cut && count == ENTRIES + 1 - expected);
    bsar_close(archive);
}

static void chooses_generations(void) {
    bsar_more_options options = {.base.struct_size = sizeof options, .generation = 1};
    bsar_archive *archive;
    expect_generation("good.bsar", NULL, 1, 0);
    expect_generation("grown.bsar", NULL, 2, 0);
    expect_generation("grown.bsar", &options.base, 1, 0);
    expect_generation("unfinished.bsar", NULL, 1, 1);
    expect_generation("unfinished.bsar", &options.base, 1, 0);
    CHECK(bsar_verify("grown.bsar", NULL, NULL) == BSAR_OK);
    FAILS(bsar_verify("unfinished.bsar", NULL, NULL), BSAR_ERROR_DAMAGED, "unfinished");
    options.generation = 3;
    REFUSED(bsar_open("grown.bsar", &options.base, &archive), "no generation 3");
    /* A program that was built without that field. */
    options.base.struct_size = offsetof(bsar_more_options, generation);
    expect_generation("grown.bsar", &options.base, 2, 0);
}

static void decrypts(void) {
    bsar_more_options options = {.base.struct_size = sizeof options};
    bsar_report report = {.struct_size = sizeof report};
    bsar_archive *archive;
    FAILS(bsar_open("encrypted.bsar", NULL, &archive), BSAR_ERROR_KEY_NEEDED, "is encrypted");
    CHECK(bsar_verify("encrypted.bsar", NULL, &report) == BSAR_OK && report.content_unchecked == 1);
    options.passphrase = "";
    REFUSED(bsar_open("encrypted.bsar", &options.base, &archive), "empty");
    options.passphrase = "cafe";
    FAILS(bsar_open("encrypted.bsar", &options.base, &archive), BSAR_ERROR_WRONG_KEY, "wrong");
    options.passphrase = "cafe\xcc\x81";
    CHECK(bsar_open("encrypted.bsar", &options.base, &archive) == BSAR_OK);
    lists(archive);
    reads(archive);
    bsar_close(archive);

    options.passphrase = NULL;
    options.identities = "AGE-SECRET-KEY-1CD7FG0QQRYQN3UWUA9CQ3HAVZWZAYAQAG556VDYPQMRMKRXLPZLQNXH4MG";
    CHECK(bsar_verify("encrypted.bsar", &options.base, &report) == BSAR_OK);
    CHECK(report.content_unchecked == 0 && report.entries == ENTRIES);
    FAILS(bsar_open("good.bsar", &options.base, &archive), BSAR_ERROR_NOT_ENCRYPTED, "not encrypted");

    /* A caller that was built before these fields has no room for them. */
    options.base.struct_size = offsetof(bsar_more_options, passphrase);
    report.struct_size = offsetof(bsar_report, content_unchecked);
    report.content_unchecked = 7;
    CHECK(bsar_verify("encrypted.bsar", &options.base, &report) == BSAR_OK);
    CHECK(report.content_unchecked == 7 && report.entries == 0);
}

int main(void) {
    bsar_archive *good, *flipped;
    CHECK(*bsar_error() == 0);
    good = must_open("good.bsar");
    flipped = must_open("flipped.bsar");
    lists(good);
    reads(good);
    reads(flipped);
    refuses_bad_arguments(good);
    lets_structs_grow(good);
    bsar_close(good);
    bsar_close(flipped);
    keeps_to_limits();
    tells_failures_apart();
    verifies();
    chooses_generations();
    decrypts();
    reads_around_damage_in_memory();
    return 0;
}
