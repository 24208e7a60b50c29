/* Words: how they are split and matched, and what the index of them saves. */
#include "tests/support/fixture.h"

#define XQUERY ",\"language\":\"xquery\""

TEST(words_match_whatever_their_case_accents_and_form) {
    static const struct {
        const char *text;
        const char *query;
        bool matches;
    } CASES[] = {
        {"The Café", "CAFE", true},
        {"Cafe\xCC\x81", "café", true},
        {"Straße ﬁn Łódź", "strasse fin lodz", true},
        {"a driver", "river", false},
        {"a driver", "driv*", true},
        {"by the river", "\"the river\"", true},
        {"by the river", "\"river the\"", false},
        {"a a b", "\"a b\"", true},
        {"gold lead", "gold -lead", false},
        {"tin", "gold OR tin", true},
        {"gold", "gold OR tin lead", false},
        {"don’t pay 3.14", "don't 3.14", true},
        {"3.14", "14", false},
        {"e-mail", "mail", true},
        {"東京都に住む", "東京", true},
        {"東京都に住む", "京東", false},
        {"काम", "कम", false},
        {"anything", " - ", true},
    };
    const Fixture *fixture = fixture_open(task, "");
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        Buffer query = buffer_in(&task->arena);
        json_escape(&query, text_of(CASES[i].query));
        fixture_put(fixture, task, "a.xml", FORMAT("<p>%s</p>", CASES[i].text));
        fixture_expect(fixture, task, "count(/p[has-words(., $q)])",
                       FORMAT(",\"variables\":{\"q\":\"%s\"}", buffer_string(&query)),
                       CASES[i].matches ? "1" : "0");
    }
    EXPECT_PART(fixture_texts(fixture, task, "/p[has-words(., 'a', 'xx')]", ""), "no stemmer");
}

TEST(a_search_ranks_by_bm25_and_marks_its_matches) {
    const Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "a.xml",
                "<r><p>old é rivers run deep</p><p>river river</p><p>a hill</p></r>");
    /* ln(1 + 1.5 / 2.5) * 2 * 2.2 / (2 + 1.2 * (0.25 + 0.75 * 2 / 3)), and likewise for one in five
     * words. */
    fixture_expect(fixture, task,
                   "trodden:search(//p, 'river', 'en') ! (round(?score, 4), ?snippet, ?matches)",
                   XQUERY,
                   "0.7131|river river|[[0,5],[6,11]]|0.3693|old é rivers run deep|[[6,12]]");
    EXPECT(fixture_index(fixture, task, "words"));
}

TEST(indexes_of_words_and_substrings_read_no_text) {
    static const char *const QUERIES[] = {"//a[has-words(t, 'w77 \"kind 0\"')]",
                                          "//a[contains(t, 'w777')]"};
    const Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "a.xml",
                FORMAT("<r>%s</r>", fixture_repeat(task, "<a><t>w# is of kind %</t></a>", 3000)));
    for (size_t i = 0; i < COUNT_OF(QUERIES); i++) {
        fixture_expect(fixture, task, FORMAT("count(%s)", QUERIES[i]), "", "1");
        Plan plan = fixture_plan(fixture, task, QUERIES[i], "xpath", "auto");
        EXPECT_THAT(plan.validated == 0 && !strstr(plan.used, "scan"), "%s used %s", QUERIES[i],
                    plan.used);
    }
}

TEST(expressions_and_wildcards_are_learned) {
    static const char *const CASES[][3] = {
        {"//a[lower-case(t) = 'w7']/n", "xpath", "7"},
        {"//a[n * 2 > 5996]/n", "xpath", "2999"},
        {"//a[ends-with(t, 'W2999')]/n", "xpath", "2999"},
        {"//a[matches(t, 'W299.9?$')][n = 2999]/n", "xpath", "2999"},
        {"//a[n > 6 and n < 8]/n", "xpath", "7"},
        {"//*[. = 'W7']/../n", "xpath", "7"},
        {"//@*[. = 'i7']/../n", "xpath", "7"},
        {"//text()[contains(., 'W2999')]/../../n", "xpath", "2999"},
        {"//a[upper-case(t) = 'W7']/n", "xquery", "7"},
        {"//a[xs:date(d) < xs:date('2001-01-02')][n < 7]/n", "xquery", "0"},
    };
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        const Fixture *fixture = fixture_open(task, "");
        fixture_put(fixture, task, "a.xml",
                    FORMAT("<r>%s</r>",
                           fixture_repeat(task, "<a id='i#'><t>W#</t><n>#</n><d>200%-12-31</d></a>",
                                          3000)));
        fixture_expect(fixture, task, CASES[i][0], FORMAT(",\"language\":\"%s\"", CASES[i][1]),
                       CASES[i][2]);
        Plan plan = fixture_plan(fixture, task, CASES[i][0], CASES[i][1], "auto");
        EXPECT_THAT(plan.visited < 1500, "%s used %s and visited %g", CASES[i][0], plan.used,
                    plan.visited);
    }
}

TEST(a_path_through_a_hub_is_followed_once) {
    const Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "a.xml",
                FORMAT("<!DOCTYPE r [<!ATTLIST h id ID #IMPLIED><!ATTLIST a to IDREF "
                       "#IMPLIED>]><r><h id='h'>%s</h>%s</r>",
                       fixture_repeat(task, "<m>#</m>", 2000),
                       fixture_repeat(task, "<a to='h' n='#0'/>", 2000)));
    const char *query = "//a[@to=>h/m = @n and count(@to=>h/m) > 1]";
    fixture_expect(fixture, task, FORMAT("count(%s)", query), "", "199");
    EXPECT(fixture_plan(fixture, task, query, "xpath", "auto").visited < 100000);
}
