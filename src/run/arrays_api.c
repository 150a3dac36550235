/* Results in blocks, with what their fields mean. */
#include "report/report.h"
#include "run/fields.h"
#include "run/handles.h"

static salvo_field public_field(const Field *field) {
    const salvo_type type = field->words.count                ? SALVO_WORD
                            : field->role == ROLE_REQUIREMENT ? SALVO_BOOLEAN
                            : field->integer                  ? SALVO_INTEGER
                                                              : SALVO_REAL;
    return (salvo_field){field->name, field->unit,        field->description,
                         type,        field->words.items, .word_count = field->words.count};
}

bool describe_field(const Layout *layout, salvo_fields fields, int index, salvo_field *field) {
    const FieldList *list = fields == SALVO_VARIABLES ? &layout->recorded : &layout->columns;
    if (index < 0 || index >= (fields == SALVO_AXES ? layout->dimensions.count : list->count)) return false;
    const Dimension axis =
        fields == SALVO_AXES ? layout->dimensions.items[index] : (Dimension){.column = index};
    *field = axis.column == TABLE_ROWS ? (salvo_field){"", "", .description = ""}
                                       : public_field(&list->items[axis.column]);
    field->count = axis.count;
    field->stride = axis.stride;
    return true;
}

int salvo_results_field(const salvo_results *results, salvo_fields fields, int index, salvo_field *field) {
    return describe_field(results->layout, fields, index, field);
}

salvo_status salvo_results_read_variable(salvo_results *results, int variable, double *values,
                                         salvo_error *error) {
    const Layout *layout = results->layout;
    Reader reader = {.store = &results->store};
    if (!salvo_results_variable_name(results, variable))
        reader.failed =
            !fail(&reader.error, SALVO_ERROR_INPUT, "the results have no recorded variable %d", variable);
    for (int64_t row = 0; row < layout->rows && !reader.failed; row++) {
        if (variable)
            reader_read_row(&reader, variable, row, (Span){0, layout->count, 1},
                            values + row * layout->count);
        if (!variable) values[row] = reader_row_time(&reader, row);
    }
    return reader_finish(&reader, error ? error : &(Error){0}) ? SALVO_OK : reader.error.status;
}

typedef struct {
    salvo_results *results;
    Reader reader;
    const char *html;
} Page;

static void write_page(void *argument) {
    Page *page = argument;
    Context *context = page->results->context;
    if (page->results->layout->shards)
        refuse(context, (Location){0}, "a shard has no report; merge the shards first");
    page->html = report_page(context, &page->reader, page->results->analysis);
}

salvo_status salvo_results_report(salvo_results *results, const char **html, salvo_error *error) {
    Error ignored;
    if (!error) error = &ignored;
    Page page = {results, .reader = {.store = &results->store}};
    const bool written = context_try(results->context, write_page, &page, error);
    *html = reader_finish(&page.reader, error) && written ? page.html : NULL;
    return *html ? SALVO_OK : error->status;
}
