#include "report/report.h"

#include "report/figures.h"

#include <math.h>

/* With the largest figure on top of these, the page stays under 2 MB. */
enum {
    ROOM_FOR_FIGURES = 1500000,
    ROOM_FOR_TABLES = 250000,
    MOST_TABULATED = 32,
    MOST_FINDINGS = 20,
    MOST_VERDICTS = 50,
    LONGEST_COMMAND = 2000,
    MOST_CELLS = 24
};

static const char style[] =
    "body{font:15px/1.45 system-ui,sans-serif;color:#1c2128;background:#fff;max-width:1120px;margin:2em auto;"
    "padding:0 1em;overflow-wrap:anywhere}"
    "h1{font-size:1.7em;margin:0}h2{font-size:1.2em;margin:1.8em 0 .6em;border-bottom:1px solid #d8dce1}"
    "h3,caption{font-size:.95em;font-weight:600;margin:0 0 .3em;text-align:left}"
    "section{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(440px,100%),1fr));gap:1.4em 2em}"
    "figure{margin:0}figcaption,footer,.quiet{color:#57606a;font-size:.87em}footer{margin-top:3em}"
    "figcaption span{display:inline-block;margin-right:.8em}svg{width:100%;font-size:12px;fill:#424a53}"
    ".label{font-size:13px;fill:#1c2128}.grid{stroke:#e6e9ed}.frame{fill:none;stroke:#8a8f98}"
    ".line,.dashes,.marks{fill:none;stroke-linecap:round;stroke-linejoin:round}.line{stroke-width:1.7}"
    ".dashes{stroke-dasharray:4 5}image{image-rendering:pixelated}"
    ".table{overflow-x:auto;margin-bottom:1.4em}table{border-collapse:collapse;font-size:.9em;"
    "font-variant-numeric:tabular-nums;white-space:nowrap}td,th{padding:.2em .7em;text-align:right;"
    "border-bottom:1px solid #e6e9ed}.word{text-align:left}"
    ".bar{display:flex;gap:2px;height:10px;margin:.8em 0}.bar div{min-width:4px}"
    ".finding{padding:.4em .8em;margin:.4em 0;border-left:4px solid}"
    ".met{border-color:#2b9348;background:#eef8f0}.finding ul{margin:.3em 0;padding-left:1.2em}"
    "code{display:block;font-size:.9em;user-select:all}"
    "@media "
    "print{figure,.finding,tr{break-inside:avoid}h2,h3{break-after:avoid}body{margin:0}.table{overflow:"
    "visible}"
    "table{white-space:normal;font-size:.75em}section{grid-template-columns:1fr "
    "1fr}*{print-color-adjust:exact}}"
    ".failed{border-color:" COLOUR_FAILED ";background:#fdf0f0}"
    ".doubt{border-color:" COLOUR_UNTRUSTED ";background:#fff8e6}";

void page_section(Page *page, const char *heading) {
    if (page->in_section) text_add(&page->text, "</section>\n");
    page->in_section = false;
    page->heading = heading;
}

bool page_admit(Page *page) {
    if (page->text.length > ROOM_FOR_FIGURES) {
        page->abridged = true;
        return false;
    }
    if (!page->in_section)
        text_add(&page->text, "<h2>%s</h2><section>\n", escape(page->context, page->heading));
    page->in_section = true;
    return true;
}

int page_limit(Page *page, int64_t count, int most) {
    page->abridged |= count > most;
    return count > most ? most : (int)count;
}

void read_standings(Reader *reader, Span span, Standing *standings) {
    double status[BLOCK];
    bool untrusted[BLOCK];
    reader_read(reader, COLUMN_STATUS, span, status);
    read_untrusted(reader, span, untrusted);
    for (int64_t i = 0; i < span.count; i++)
        standings[i] = status[i] != STATUS_OK ? FAILED : untrusted[i] ? UNTRUSTED : TRUSTED;
}

static void add_findings(Page *page, StringList lines, const char *kind, const char *lead) {
    for (int i = 0; i < page_limit(page, lines.count, MOST_FINDINGS); i++) {
        text_add(&page->text, "<p class=\"finding %s\"><b>%s:</b> %s.</p>\n", kind, lead,
                 escape(page->context, lines.items[i]));
    }
}

static void add_verdicts(Page *page) {
    static const char *const styles[] = {
        [OUTCOME_PASS] = "met", [OUTCOME_FAIL] = "failed", [OUTCOME_UNKNOWN] = "doubt"};
    Context *context = page->context;
    for (int i = 0; i < page_limit(page, page->analysis->verdicts.count, MOST_VERDICTS); i++) {
        const RequirementVerdict *verdict = &page->analysis->verdicts.items[i];
        const VerdictWords words = word_verdict(context, page->reader, page->analysis, verdict);
        text_add(&page->text, "<div class=\"finding verdict %s\"><b>%s</b> %s<ul>", styles[verdict->outcome],
                 words.outcome, escape(context, words.requirement));
        for (int k = 0; k < words.details.count; k++)
            text_add(&page->text, "<li>%s", escape(context, words.details.items[k]));
        if (words.replay)
            text_add(&page->text, "<code>%s</code>", escape_up_to(context, words.replay, LONGEST_COMMAND));
        text_add(&page->text, "</ul></div>\n");
    }
}

static void add_overview(Page *page) {
    Context *context = page->context;
    const Layout *layout = page->layout;
    const Tally *tally = &page->analysis->tally;
    text_add(&page->text, "<h1>%s</h1><p class=\"quiet\">%s%s%s</p>\n", escape(context, layout->model),
             escape(context, layout->description), *layout->description ? " &#183; " : "",
             escape(context, layout->study));
    add_verdicts(page);
    text_add(&page->text, "<p>%s</p><div class=\"bar\">", escape(context, word_run(context, page->analysis)));
    const struct {
        int64_t count;
        const char *colour, *meaning;
    } parts[] = {{layout->count - tally->failed - tally->untrusted, "#2b9348", "ok"},
                 {tally->untrusted, COLOUR_UNTRUSTED, UNTRUSTED_MEANING},
                 {tally->failed, COLOUR_FAILED, "failed"}};
    for (int i = 0; i < COUNT_OF(parts); i++) {
        if (parts[i].count <= 0) continue;
        text_add(&page->text, "<div style=\"flex:%lld;background:%s\" title=\"%s\"></div>",
                 (long long)parts[i].count, parts[i].colour, parts[i].meaning);
    }
    text_add(&page->text, "</div>\n");
    const StringList routes = word_routes(context, layout);
    for (int i = 0; i < routes.count; i++)
        text_add(&page->text, "<p class=\"quiet\">%s.</p>", escape(context, routes.items[i]));
    const char *audit = word_audit(context, page->analysis);
    if (audit) text_add(&page->text, "<p class=\"quiet\">%s.</p>", escape(context, audit));
    add_findings(page, word_failures(context, page->analysis), "failed", "Failed");
    add_findings(page, word_warnings(context, page->reader, page->analysis), "doubt", "Warning");
}

static void add_table(Page *page, const Grid *grid, size_t room) {
    const size_t end = page->text.length + room;
    text_add(&page->text, "<h3>%s</h3><div class=\"table\"><table>", escape(page->context, grid->title));
    for (int row = 0; row < grid->cells.count / grid->columns; row++) {
        page->abridged |= page->text.length > end;
        if (page->text.length > end) break;
        text_add(&page->text, "<tr>");
        /* Where there are very many axes, the figures matter more than the first of them. */
        for (int i = grid->columns - page_limit(page, grid->columns, MOST_CELLS); i < grid->columns; i++) {
            const char *tag = row ? "td" : "th", *cell = grid->cells.items[row * grid->columns + i];
            text_add(&page->text, "<%s%s>%s</%s>", tag, i < grid->labels ? " class=\"word\"" : "",
                     escape(page->context, cell), tag);
        }
        text_add(&page->text, "</tr>\n");
    }
    text_add(&page->text, "</table></div>\n");
}

static Grid glossary(const Page *page) {
    Grid grid = {"Columns", 4, .labels = 3};
    GRID_ADD(page->context, &grid, "name", "unit", "meaning", "numerical error");
    for (int i = COLUMN_STANDARD_COUNT; i < page->layout->columns.count; i++) {
        const Field *field = &page->fields[i];
        const double error = metric_error(page->layout, &page->analysis->tally, i);
        GRID_ADD(page->context, &grid, field->name, field->unit, field->description,
                 isnan(error) ? "-" : text_format(page->context, "%.2g", error));
    }
    return grid;
}

const char *report_page(Context *context, Reader *reader, const Analysis *analysis) {
    const Layout *layout = analysis->layout;
    Page page = {context, reader, analysis, layout, layout->columns.items, .text = {.context = context}};
    text_add(&page.text,
             "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">"
             "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; "
             "style-src 'unsafe-inline'\">"
             "<meta name=\"viewport\" content=\"width=device-width\"><title>%s: Salvo "
             "report</title>\n<style>%s</style></head><body>\n",
             escape(context, layout->model), style);
    add_overview(&page);
    draw_rare_event(&page);
    draw_trajectories(&page);
    draw_convergence(&page);
    draw_sweep(&page);
    draw_samples(&page);
    draw_bands(&page);
    page_section(&page, NULL);

    text_add(&page.text, "<h2>Tables</h2>\n");
    GridList tables = word_tables(context, reader, analysis, MOST_TABULATED);
    APPEND(context, tables, glossary(&page));
    for (int i = 0; i < tables.count; i++)
        add_table(&page, &tables.items[i], ROOM_FOR_TABLES / (size_t)tables.count);
    text_add(&page.text, "<footer>%sSalvo %s on %s.</footer></body></html>\n",
             page.abridged ? "This page shows a selection; the files beside it hold everything. " : "",
             escape(context, layout->salvo_version), escape(context, layout->hardware));
    return page.text.chars;
}
