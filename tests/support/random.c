#include "tests/support/random.h"

#define NAMES "a;a;b;b;c;d;e"
#define VALUES "1;2;3;10;2.5;-1; 2 ;ab;abc;abcde;bcd;xabcx;;é;16777217;16777219"

uint32_t random_below(Random *random, uint32_t limit) {
    uint64_t mixed = random->state += 0x9E3779B97F4A7C15;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB;
    return (uint32_t)((mixed ^ mixed >> 31) % limit);
}

static Text nth_choice(const char *choices, uint32_t position) {
    Text rest = text_of(choices);
    while (position--)
        text_next_field(&rest, ';');
    return text_next_field(&rest, ';');
}

const char *random_choice(Random *random, const char *choices) {
    uint32_t count = 1;
    for (const char *at = choices; *at; at++)
        count += *at == ';';
    return text_copy(random->arena, nth_choice(choices, random_below(random, count))).bytes;
}

static void expand(Random *random, Grammar grammar, char symbol, size_t length, Buffer *out) {
    const char *const *rule = grammar;
    while (**rule != symbol)
        rule++;
    Text choice =
        out->length > length ? nth_choice(*rule + 2, 0) : text_of(random_choice(random, *rule + 2));
    for (size_t i = 0; i < choice.length; i++) {
        if (choice.bytes[i] != '{') {
            buffer_add_byte(out, choice.bytes[i]);
            continue;
        }
        expand(random, grammar, choice.bytes[i + 1], length, out);
        i += 2;
    }
}

const char *random_generate(Random *random, Grammar grammar, size_t length) {
    Buffer out = buffer_in(random->arena);
    expand(random, grammar, 'S', length, &out);
    return buffer_string(&out);
}

static void open_element(Random *random, const char *name, uint32_t number, uint32_t elements,
                         Buffer *out) {
    buffer_format(out, "<%s id='i%u'", name, number);
    if (random_one_in(random, 3)) {
        buffer_format(out, " r='i%u", random_below(random, elements));
        if (random_one_in(random, 3))
            buffer_format(out, " i%u", random_below(random, elements));
        buffer_add_byte(out, '\'');
    }
    if (random_one_in(random, 2))
        buffer_format(out, " x='%s'", random_choice(random, VALUES));
    if (random_one_in(random, 4))
        buffer_format(out, " y='k%u'", random_below(random, 12));
    buffer_add_byte(out, '>');
}

const char *random_xml(Random *random, size_t elements) {
    Buffer out = buffer_in(random->arena);
    buffer_add_string(&out, "<!DOCTYPE a [");
    for (const char *name = "abcde"; *name; name++)
        buffer_format(&out, "<!ATTLIST %c id ID #IMPLIED r IDREFS #IMPLIED>", *name);
    buffer_add_string(&out, "]>");
    VECTOR(const char *) open = {0};
    uint32_t deepest = 3 + random_below(random, 6);
    for (uint32_t number = 0; number < elements; number++) {
        const char *name = random_choice(random, NAMES);
        open_element(random, name, number, (uint32_t)elements, &out);
        VECTOR_PUSH(random->arena, &open, name);
        if (!random_one_in(random, 3))
            buffer_add_string(&out, random_choice(random, VALUES));
        while (open.count > 1 && (open.count > deepest || random_below(random, 100) < 48)) {
            buffer_format(&out, "</%s>", open.items[--open.count]);
            buffer_add_string(&out, random_choice(random, ";;;;;;;;;ab;1;<!--c-->;<?p q?>"));
        }
    }
    while (open.count)
        buffer_format(&out, "</%s>", open.items[--open.count]);
    return buffer_string(&out);
}

static void write_json(Random *random, size_t values, Buffer *out) {
    static const char *const KEYS[] = {"a", "b", "c", "item", "", "é \\\"\\n"};
    if (values <= 1) {
        buffer_add_string(
            out, random_choice(random, "1;2;2.50;-0;1e1;10;\"1\";\"ab\";\"abc\";\"\";\"true\";"
                                       "\"\\t\\u00e9\\ud83d\\ude00\\\\\";true;false;null;[];{}"));
        return;
    }
    bool object = random_one_in(random, 2);
    size_t members = 1 + random_below(random, object ? COUNT_OF(KEYS) : 12);
    size_t first_key = random_one_in(random, 2) ? 0 : random_below(random, COUNT_OF(KEYS));
    buffer_add_byte(out, object ? '{' : '[');
    for (size_t i = 0; i < members; i++) {
        buffer_add_string(out, i ? "," : "");
        if (object)
            buffer_format(out, "\"%s\":", KEYS[(first_key + i) % COUNT_OF(KEYS)]);
        write_json(random, random_one_in(random, 3) ? 1 : (values - 1) / members, out);
    }
    buffer_add_byte(out, object ? '}' : ']');
}

const char *random_json(Random *random, size_t values) {
    Buffer out = buffer_in(random->arena);
    write_json(random, values, &out);
    return buffer_string(&out);
}

/* Only the last step of a path leaves the elements, because libxml2 goes wrong on the following and
 * preceding axes from an attribute. */
const char *random_xpath(Random *random, bool arrows) {
    const char *const grammar[] = {
        "S={A};{A};{A};{A};{A};{A};{A} | "
        "{A};({A})[{O}];({A})[{C}];count({A});boolean({A});({A})/..;string({A})",
        "A=//{N}{L};//{N}{P}{L};//{N}{P}{R}{L};//{N}{R}{L};//{N}{R}{R}{L};/*{R}{L};/{N}{R}{R}{L};//"
        "{N}{R}{P}{L}",
        "N=a;a;a;b;b;b;c;c;d;d;e;*;*;*[name() = 'a'];*[local-name() = 'b' and @x]",
        arrows ? "R=/{N};/{N};/{N}{P};//{N};//{N}{P};/{X}::{N};/{X}::{N}{P};/@r=>{N};/@r=>{N};/"
                 "@r=>{N}{P};/@y=>{N};=>{N};/@r=>{N}/@r=>{N}"
               : "R=/{N};/{N};/{N};/{N}{P};//{N};//{N}{P};/{X}::{N};/{X}::{N}{P};/{X}::{N}{P}",
        "X=parent;ancestor;ancestor-or-self;descendant;descendant-or-self;self;following;preceding;"
        "following-sibling;preceding-sibling",
        "L=;;;;;/{N};/@x;/@*;/text();//text();/node();//@x;/comment();/@x[{V}];/node()[{O}];/"
        "text()[{V}]",
        "P=[{N}];[{C}];[{C}];[{C}];[{C}];[{O}];[{O}][{C}];[{C}][{O}];[{C}][{C}]",
        "O=1;1;2;last();last();position() < 3;position() = 2;last() - 1;position() mod 2 = "
        "0;count(*)",
        ("C={N};{Q};{Q};{E}{K};{E}{K};{E}{K};{F}({E}, {T});{C} and {C};{C} and {C};{C} or {C};"
         "not({C});not({N});{Q} | {Q};count({Q}) > 1;{E} = {E};{E} < {E};@x = /*/{N}/@x;"
         "{E} != //{N}/@x;{E} > //{N}/@x;{I} < {E};/*/{N};string-length() > 3;{Q} = true();"
         "id(@r)/self::{N};{Y} = {T};{Y} != {T};{Y} > {I};{Z} > {I};{Z} = {T};{F}({Y}, {T});"
         "{E} > {I} and {E} < {I};@x >= {I} and @x <= {I};b > {I} and b < {I}"),
        "Y=string({E});normalize-space({E});translate({E}, 'ab', 'ba');substring({E}, "
        "2);concat(@x, ' ', {E})",
        "Z=count({Q});string-length({E});{E} * {E};number({E});{E} div 0",
        "Q={N};{N};{N}/{N};.//{N};{N}{R};{N}{P};{N}{P}/{N};.{R};@x;{N}/@x;{N}//{N}",
        "E=@x;@x;.;.;{N};{N};{N}/@x;{N}/{N};text();{N}/text();{Q};.{R}/@x",
        "K= = {T}; = {T}; = {T}; != {T}; = {I}; != {I}; < {I}; <= {I}; > {I}; >= {I}; > {T}",
        "V=. = {T};. > {I};{F}(., {T})",
        "F=contains;starts-with",
        "T='ab';'abc';'abcd';'bcd';'1';'2';'';'é';'a';'zzz'",
        "I=1;2;2.5;-1;10;16777217;16777218",
    };
    return random_generate(random, grammar, 20 + random_below(random, 50));
}

const char *random_wide_xml(Random *random) {
    const char *const grammar[] = {
        "S=<{E};<{E};<{E};<{E};<!--1--><{E};{V}<{E}",
        "E=a>{V}</a>;a x='{V}'/>;a x='{V}'><b>{V}</b></a>;b>{V}</b>;b x='{V}'><a x='{V}'/><a/></b>",
        "V={D};{D};{D}{D};{D}{D};{D}.0;-{D};k{D}",
        "D=0;1;2;3;4;5;6;7;8;9",
    };
    Buffer out = buffer_in(random->arena);
    buffer_add_string(&out, "<r>");
    for (uint32_t lists = 1 + random_below(random, 2); lists; lists--) {
        const char *name = random_choice(random, "a;c");
        buffer_format(&out, "<%s x='%u'>", name, lists);
        for (uint32_t items = 70 + random_below(random, 30); items; items--)
            buffer_add_string(&out, random_generate(random, grammar, SIZE_MAX));
        buffer_format(&out, "</%s>", name);
    }
    buffer_add_string(&out, "</r>");
    return buffer_string(&out);
}

const char *random_looping_xpath(Random *random) {
    const char *const grammar[] = {
        "S=//{N}[{C}];//{N}[{C}];//{N}[not({C})];//{N}/{X}::{N}[{O}];(//{N})[{O}];//{N}[{O}]",
        "N=a;a;b;*",
        ("C={M} = {W};{M} = {W};{W} = {M};{M} {K} {W};{M} {K} {U};{U} {K} {M};{M} = {U};"
         "count({W}) mod 7 = 1;count({U}) > {M};{X}::{N}[{O}];count(. | {W}[1]) = 1"),
        "M=.;@x;@x;b;*/@x;string(@x);normalize-space();number(@x);@x + 1;count(*);boolean(b)",
        "W={X}::{N}{P}{L}",
        "U=../{N}{P}{L};../{N}{P}{L};ancestor::*[1]/{N}{L};//{N}{P}{L};../{X}::{N}{L}",
        "X=preceding;preceding-sibling;following;following-sibling",
        "P=;;;;[@x];[. > 5];[{O}];[@x][{O}];[{O}][b]",
        "L=;;/@x;/@x;/b;/text();/a[2]/@x",
        ("O=1;2;last();last() - 2;0;1.5;position() < 3;position() <= 70;3 >= position();"
         "position() > 2.5;position() > last() - 2;position() >= 2 and position() < 5;"
         "position() != 1;position() < 4 and position() = last();position() mod 9 = 0"),
        "K==;!=;<;>=",
    };
    return random_generate(random, grammar, SIZE_MAX);
}

const char *random_rpe(Random *random) {
    const char *const grammar[] = {
        "S={P};{P};{P};^{P};^_.{P};^_*.{P}",
        "P={N};{A}.{A};{A}.{A}.{A};{A}.{P};{N}.@r.{N}.{A};{N}.@y.{N}",
        "A={N};{N};{N};{N};{N}?;{N}*;_*;({P}|{P});({N}|{N});({P})+;({N}.@r)*",
        "N=a;a;b;b;c;d;e;_;@r;@x",
    };
    return random_generate(random, grammar, 6 + random_below(random, 16));
}

const char *random_jsonpath(Random *random) {
    const char *const grammar[] = {
        "S=${G};${G}{G};${G}{G}{G}",
        "G=.{N};.{N};.*;..{N};..*;[{E}];[{E}];..[{E}];[{E},{E}]",
        "N=a;b;c;item",
        "E=0;'a';*;-1;1;1:;::-1;:2;?{C};?{C};?{C}",
        ("C=@.{N};@{G};{V} == {L};{V} == {L};{V} != {L};{V} < {L};{V} >= {L};{V} == {V};!@.{N};"
         "{C} && {C};({C} || {C});length(@) > 1;count(@{G}) == 1"),
        "V=@;@.{N};@.{N};@[0];@.{N}.{N};$.{N}",
        "L=1;2.5;10;'1';'ab';'';true;null",
    };
    return random_generate(random, grammar, 8 + random_below(random, 24));
}
