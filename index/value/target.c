#include "index/value/target.h"
#include "index/partition/lending.h"

static LabelTest last_test(const Labels *labels, const Target *target) {
    if (target->kind == TARGET_PATH)
        return label_test_of(labels, target->labels[0]);
    return label_test_kinds(
        KIND_BIT(target->kind == TARGET_ELEMENTS ? NODE_ELEMENT : NODE_ATTRIBUTE));
}

/* TARGET_PATH unless the test is `*` or `@*`. */
static TargetKind kind_of(const LabelTest *test) {
    if (test->label != NO_LABEL || test->uri != ANY_ATOM || test->local != ANY_ATOM)
        return TARGET_PATH;
    return test->kinds == KIND_BIT(NODE_ELEMENT)     ? TARGET_ELEMENTS
           : test->kinds == KIND_BIT(NODE_ATTRIBUTE) ? TARGET_ATTRIBUTES
                                                     : TARGET_PATH;
}

/* An index covers the last two labels of a path, such as `person/name`. That is narrow enough to be
 * small, and short enough to serve many queries. The `item` of a JSON array says nothing, so it is
 * not counted. */
const Pattern *target_for(Arena *arena, const Labels *labels, const ValueDemand *demand,
                          Target *target) {
    *target = (Target){kind_of(&demand->pattern->test), .on_text = demand->on_text};
    if (target->kind != TARGET_PATH)
        return pattern_anywhere(arena, &demand->pattern->test);
    size_t telling = 0;
    for (const Pattern *step = demand->pattern; step && step->test.label != NO_LABEL &&
                                                telling < 2 && target->length < TARGET_LONGEST_PATH;
         step = step->previous) {
        target->labels[target->length++] = step->test.label;
        telling += !text_is(label_local(labels, step->test.label), "item") || !step->previous;
        if (step->axis != AXIS_CHILD)
            break;
    }
    const Pattern *pattern = NULL;
    for (uint32_t i = target->length; i > 0; i--) {
        LabelTest test = label_test_of(labels, target->labels[i - 1]);
        pattern =
            pattern_extend(arena, pattern, pattern ? AXIS_CHILD : AXIS_DESCENDANT, &test, NULL);
    }
    return pattern;
}

Text target_display(Arena *arena, const Labels *labels, const Target *target,
                    const Pattern *pattern) {
    Text path = pattern_display(arena, pattern, labels);
    return text_format(arena, "%.*s%s", TEXT_ARGUMENTS(path), target->on_text ? "/text()" : "");
}

NodeSet target_nodes(const Target *target, Walk *walk, NodeRange range) {
    const Graph *graph = walk->graph;
    LabelTest last = last_test(&graph->labels, target);
    LabelTest text = label_test_kinds(KIND_BIT(NODE_TEXT));
    if (target->kind == TARGET_ELEMENTS && target->on_text)
        return axis_scan(walk, range, &text);
    NodeSet labelled = axis_scan(walk, range, &last);
    NodeList nodes = {0};
    for (size_t i = 0; i < labelled.count; i++) {
        uint32_t matched = 1;
        for (NodeId up = graph->parents[labelled.ids[i]];
             matched < target->length && graph_label(graph, up) == target->labels[matched];
             up = graph->parents[up])
            matched++;
        if (matched >= target->length)
            VECTOR_PUSH(walk->arena, &nodes, labelled.ids[i]);
    }
    return target->on_text ? axis_step(walk, node_set_of(&nodes), AXIS_CHILD, &text)
                           : node_set_of(&nodes);
}

bool target_serves(const Target *target, const Question *question) {
    const Pattern *step = question->pattern;
    if (question->on_text != target->on_text || kind_of(&step->test) != target->kind)
        return false;
    for (uint32_t i = 0; i < target->length; i++, step = step->previous)
        if (!step || step->test.label != target->labels[i] ||
            (i + 1 < target->length && step->axis != AXIS_CHILD))
            return false;
    return true;
}

size_t target_mean_length(const TuningInput *input, const Target *target, const Pattern *pattern) {
    /* Enough for a guess that is replaced by the real size once the index is built. */
    enum { SAMPLED_VALUES = 16, USUAL_LENGTH = 40 };
    if (target->kind != TARGET_PATH) /* its first nodes hold whole documents */
        return USUAL_LENGTH;
    Walk walk = {.graph = input->graph, .arena = input->arena};
    NodeParts parts = partition_nodes(input->indexes, &walk,
                                      automaton_of_pattern(walk.arena, walk.graph, pattern));
    NodeSet samples = node_parts_first(walk.arena, &parts, SAMPLED_VALUES);
    TextReader *reader = text_reader_create(walk.arena->task, walk.graph);
    size_t length = 0;
    for (size_t i = 0; i < samples.count; i++)
        length += text_reader_value(reader, samples.ids[i]).length;
    return length / MAX(samples.count, 1);
}

void target_save(const Target *target, ImageWriter *writer) {
    encode_number(&writer->out, 2 * target->kind + target->on_text);
    if (target->kind == TARGET_PATH)
        encode_number(&writer->out, target->length - 1);
    for (uint32_t i = 0; i < target->length; i++)
        image_put_label(writer, target->labels[i]);
}

bool target_load(Target *target, ImageReader *reader) {
    uint32_t form = decode_below(&reader->in, 2 * TARGET_ATTRIBUTES + 2);
    *target = (Target){(TargetKind)(form / 2), .on_text = form % 2};
    if (target->kind == TARGET_PATH)
        target->length = decode_below(&reader->in, TARGET_LONGEST_PATH) + 1;
    for (uint32_t i = 0; i < target->length; i++) {
        target->labels[i] = image_get_label(reader);
        if (target->labels[i] == NO_LABEL || target->labels[i] == LABEL_DOCUMENT)
            return false;
    }
    return true;
}
