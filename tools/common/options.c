#include "tools/common/options.h"

#include "fksdb.h"
#include "tools/common/output.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char *const release_names[RELEASE_COUNT] = {"1.0", "1.1", "1.2"};
static const char *const trait_names[] = {
    "repeats",        "optional-value", "needs-text",  "assemble-ignores", "assemble-refuses",
    "dask-preflight", "dask-split",     "dask-delete", "dask-merge",       "dask-assemble"};

static const command_line *program;

void options_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    message_from_list(format, arguments);
    va_end(arguments);
    (void)fprintf(stderr, "%sTry '%s --help'.\n", message_shows_tags ? "usage-hint\t" : "",
                  program->name);
    exit(EXIT_TROUBLE);
}

void options_warn_no_effect(const char *name, const char *where)
{
    message("warning: --%s has no effect %s", name, where);
}

void options_warn_no_effect_of_all(unsigned trait, const char *where)
{
    for (const flag_row *each = NULL; (each = options_next_given(trait, each)) != NULL;) {
        options_warn_no_effect(each->name, where);
    }
}

typedef struct {
    char text[256];
} phrase;

/* "a, b or c", or nothing. */
static phrase list_choices(const char *const *names)
{
    phrase list = {""};

    for (size_t i = 0; names != NULL && names[i] != NULL; i++) {
        size_t used = strlen(list.text);
        const char *joint = names[i + 1] != NULL ? ", " : " or ";
        (void)snprintf(list.text + used, sizeof list.text - used, "%s%s", i != 0 ? joint : "",
                       names[i]);
    }
    return list;
}

static void print_help_of(const flag_row *self)
{
    enum { INDENT = 24, WIDTH = 80 - INDENT };
    const char short_form[] = {'-', self->letter, ',', ' ', '\0'};
    bool is_optional = (self->traits & FLAG_OPTIONAL_VALUE) != 0;
    char left[64];
    char right[512];

    (void)snprintf(left, sizeof left, "  %s--%s%s%s%s", self->letter != '\0' ? short_form : "",
                   self->name, is_optional ? "[=" : " ", self->value != NULL ? self->value : "",
                   is_optional ? "]" : "");
    (void)snprintf(right, sizeof right, "%s%s", list_choices(self->choices).text, self->help);
    for (const char *rest = right; *rest != '\0'; left[0] = '\0') {
        int size = (int)strlen(rest);
        while (size > WIDTH || (size > 1 && rest[size] != ' ' && rest[size] != '\0')) {
            size--;
        }
        output_format("%-*s%.*s\n", INDENT, left, size, rest);
        rest += size + (rest[size] == ' ');
    }
}

static _Noreturn void end_answer(void)
{
    output_close();
    exit(EXIT_SUCCESS);
}

void options_show_help(const char *unused)
{
    (void)unused;
    output_format("%s\n", program->usage);
    for (const flag_row *each = program->flags; each->name != NULL; each++) {
        if (each->heading != NULL) {
            output_format("%s%s:\n", each != program->flags ? "\n" : "", each->heading);
        }
        print_help_of(each);
    }
    output_format("\n%s", program->notes);
    end_answer();
}

void options_show_version(const char *unused)
{
    (void)unused;
    output_format("%s %s\n", program->name, FKSDB_VERSION);
    end_answer();
}

/* A line for each: --name, then words of the form property=value or trait. */
void options_list_flags(const char *unused)
{
    (void)unused;
    for (const flag_row *each = program->flags; each->name != NULL; each++) {
        output_format("--%s since=%s", each->name, release_names[each->since]);
        if (each->letter != '\0') {
            output_format(" letter=%c", each->letter);
        }
        if (each->value != NULL) {
            output_format(" value=%s", each->value);
        }
        for (size_t i = 0; each->choices != NULL && each->choices[i] != NULL; i++) {
            output_format(" choice=%s", each->choices[i]);
        }
        for (size_t i = 0; i < sizeof trait_names / sizeof *trait_names; i++) {
            if ((each->traits >> i & 1) != 0) {
                output_format(" %s", trait_names[i]);
            }
        }
        output_byte('\n');
    }
    end_answer();
}

static _Noreturn void refuse_value(const flag_row *self, const char *expected, const char *text)
{
    options_fail("--%s takes %s, not %s", self->name, expected, quote(text, strlen(text)).text);
}

static uint64_t read_number(const flag_row *self, const char *text)
{
    const char *rest = text;
    uint64_t number = 0;
    char expected[80];

    if (text != NULL && (!options_digits(&rest, &number) || *rest != '\0' || number < self->least ||
                         number > self->most)) {
        (void)snprintf(expected, sizeof expected, "a whole number from %" PRIu64 " to %" PRIu64,
                       self->least, self->most);
        refuse_value(self, expected, text);
    }
    return number;
}

static void read_type(const flag_row *self, const char *text)
{
    char name[sizeof self->type->name];
    size_t size = 0;

    for (; text[size] != '\0' && size < sizeof name; size++) {
        name[size] = (char)tolower((unsigned char)text[size]);
    }
    if (fksdb_type_find(name, size, (fksdb_role)self->least, self->type, NULL) != FKSDB_OK) {
        phrase list = list_choices(self->choices);
        size = strlen(list.text);
        (void)snprintf(list.text + size, sizeof list.text - size, "%s",
                       self->least == FKSDB_VALUES ? ", or a vector such as f32[128]" : "");
        refuse_value(self, list.text, text);
    }
}

static void list_types(flag_row *self)
{
    enum { MOST_TYPES = 31 };
    static const char *names[2][MOST_TYPES + 1];

    for (size_t i = 0; i < MOST_TYPES; i++) {
        names[self->least][i] = fksdb_type_list((fksdb_role)self->least, i);
    }
    self->choices = names[self->least];
}

static unsigned read_choice(const flag_row *self, const char *text)
{
    for (unsigned i = 0; self->choices[i] != NULL; i++) {
        if (strcasecmp(text, self->choices[i]) == 0) {
            return i + (unsigned)self->least;
        }
    }
    refuse_value(self, list_choices(self->choices).text, text);
}

/* The text is NULL if the flag has no value. */
static void apply(flag_row *self, const char *text)
{
    if (self->was_seen && self->value != NULL && (self->traits & FLAG_REPEATS) == 0) {
        message("warning: --%s is given more than once, and only the last counts%s", self->name,
                self->repeat_advice != NULL ? self->repeat_advice : "");
    }
    self->was_seen = true;
    if (text != NULL && self->is_valid != NULL && !self->is_valid(text)) {
        refuse_value(self, self->expects, text);
    }
    if (self->is_given != NULL) {
        *self->is_given = true;
    }
    if (self->text != NULL) {
        *self->text = text;
    } else if (self->number32 != NULL) {
        *self->number32 = (uint32_t)read_number(self, text);
    } else if (self->number64 != NULL) {
        *self->number64 = read_number(self, text);
    } else if (self->choice != NULL && text != NULL) {
        *self->choice = read_choice(self, text);
    } else if (self->type != NULL && text != NULL) {
        read_type(self, text);
    } else if (self->read != NULL) {
        self->read(text);
    }
}

/* Applies a flag, with the value in its own word or else in the next. Returns the last it used. */
static char **take(flag_row *self, const char *attached, char **word)
{
    if (self->value == NULL && attached != NULL) {
        options_fail("--%s takes no value", self->name);
    }
    if (self->value != NULL && attached == NULL && (self->traits & FLAG_OPTIONAL_VALUE) == 0) {
        attached = *++word;
        if (attached == NULL) {
            options_fail("--%s needs a value", self->name);
        }
    }
    apply(self, attached);
    return word;
}

/* The flag that a name or an abbreviation stood for in a release, or NULL. */
static flag_row *find_in(release when, const char *name, size_t size)
{
    flag_row *found = NULL;
    size_t count = 0;

    for (flag_row *each = program->flags; each->name != NULL; each++) {
        if (each->since <= when && strncmp(each->name, name, size) == 0) {
            if (each->name[size] == '\0') {
                return each;
            }
            found = each;
            count++;
        }
    }
    return count == 1 ? found : NULL;
}

static char **take_long(char **word)
{
    const char *name = *word + 2;
    size_t size = strcspn(name, "=");

    for (release when = 0; when < RELEASE_COUNT; when++) {
        flag_row *found = find_in(when, name, size);
        if (found != NULL) {
            return take(found, name[size] == '=' ? name + size + 1 : NULL, word);
        }
    }
    options_fail("unknown or ambiguous option %s", quote(*word, strlen(*word)).text);
}

/* As in -q, -qo OUT and -oOUT. */
static char **take_letters(char **word)
{
    for (const char *letter = *word + 1; *letter != '\0'; letter++) {
        flag_row *found = program->flags;
        while (found->name != NULL && found->letter != *letter) {
            found++;
        }
        if (found->name == NULL) {
            options_fail(
                "unknown option \"-%c\"; put -- before an argument that starts with a dash",
                *letter);
        }
        if (found->value != NULL) {
            return take(found, letter[1] != '\0' ? letter + 1 : NULL, word);
        }
        apply(found, NULL);
    }
    return word;
}

/* This follows GNU's getopt_long, which cannot rank abbreviations by release, nor take a negative
 * number for an operand. */
int options_read(const command_line *line, int argc, char **argv)
{
    int count = 0;
    bool takes_flags = true;

    program = line;
    message_name_set(line->name);
    for (flag_row *each = line->flags; each->name != NULL; each++) {
        if (each->type != NULL) {
            list_types(each);
        }
    }
    for (char **word = argv + 1; word < argv + argc; word++) {
        if (!takes_flags || **word != '-' || (*word)[1 + strspn(*word + 1, "0123456789")] == '\0') {
            argv[count++] = *word;
            takes_flags = takes_flags && getenv("POSIXLY_CORRECT") == NULL;
        } else if (strcmp(*word, "--") == 0) {
            takes_flags = false;
        } else {
            word = (*word)[1] == '-' ? take_long(word) : take_letters(word);
        }
    }
    return count;
}

const flag_row *options_next_given(unsigned trait, const flag_row *after)
{
    for (const flag_row *each = after != NULL ? after + 1 : program->flags; each->name != NULL;
         each++) {
        if (each->was_seen && (each->traits & trait) != 0) {
            return each;
        }
    }
    return NULL;
}

bool options_digits(const char **text, uint64_t *number)
{
    const char *start = *text;

    for (*number = 0; **text >= '0' && **text <= '9'; ++*text) {
        unsigned digit = (unsigned)(**text - '0');
        if (*number > (UINT64_MAX - digit) / 10) {
            return false;
        }
        *number = *number * 10 + digit;
    }
    return *text != start;
}

/* The power of two that a unit stands for, or -1. */
static int unit_shift(const char *unit)
{
    static const char prefixes[] = "KMGT";

    if (*unit == '\0' || strcasecmp(unit, "B") == 0) {
        return 0;
    }
    const char *prefix = strchr(prefixes, toupper((unsigned char)*unit++));
    if (prefix == NULL ||
        (*unit != '\0' && strcasecmp(unit, "B") != 0 && strcasecmp(unit, "iB") != 0)) {
        return -1;
    }
    return 10 * (int)(prefix - prefixes + 1);
}

uint64_t options_size(const char *name, const char *text, uint64_t least, uint64_t most)
{
    const char *unit = text;
    uint64_t number = 0;
    int shift = options_digits(&unit, &number) ? unit_shift(unit) : -1;
    quoted given = quote(text, strlen(text));

    if (shift < 0) {
        options_fail("%s takes a size such as 512M or 2G, not %s", name, given.text);
    }
    if (number > most >> shift || number << shift < least) {
        options_fail("%s takes from %" PRIu64 " to %" PRIu64 " bytes, not %s", name, least, most,
                     given.text);
    }
    return number << shift;
}

bool options_is_comment(const char *text)
{
    return *text != '\0' && strpbrk(text, "\r\n") == NULL;
}
