/* The XML files of an SSP, and the URIs by which they name each other. */
#include "ssp/structure.h"

#include "base/file.h"
#include "base/text.h"
#include "blackbox/scalar.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { DOCUMENT_SIZE_LIMIT = 64 << 20 };

const Document *document_read(Structure *structure, NamedFile file, const char *package,
                              const char *root_name) {
    Context *context = structure->context;
    const char *text = file_read_text(context, file.path, DOCUMENT_SIZE_LIMIT, file.named_at);
    Document *document = NEW(context, Document, 1);
    *document = (Document){file, package, xml_parse(context, text, file.shown)};
    structure->unpacker->hash = hash_string(structure->unpacker->hash, text);
    const Xml *root = document->root;
    if (!xml_is(root, root_name))
        refuse(context, root->where, "expected <%s>, not <%s>", root_name, root->name);
    const char *version = xml_text_or(root, "version", "1.0");
    if (*version > '2' && *version <= '9')
        refuse(context, root->where, "this is SSP %s; versions 1.0 and 2.0 are supported", version);
    return document;
}

static const char *unescaped(Context *context, const char *uri) {
    char *path = NEW(context, char, strlen(uri) + 1), *out = path;
    while (*uri) {
        const unsigned char *byte =
            *uri == '%' && uri[1] && uri[2] ? hex_decode(context, text_copy(context, uri + 1, 2)) : NULL;
        *out++ = (char)(byte && *byte ? *byte : *uri == '\\' ? '/' : *uri);
        uri += byte && *byte ? 3 : 1;
    }
    return path;
}

static const char *beside(Context *context, const char *file, const char *path) {
    const char *slash = strrchr(file, '/');
    return *path == '/' || !slash ? path : text_format(context, "%.*s/%s", (int)(slash - file), file, path);
}

NamedFile document_source(Structure *structure, const Document *document, const Xml *node) {
    Context *context = structure->context;
    const char *source = xml_require(context, node, "source"), *uri = source;
    if (xml_says(node, "sourceBase", "component"))
        refuse(context, node->where,
               "a source inside a component is not supported; put the file beside this one");
    if (!strncmp(uri, "file:///", strlen("file:///"))) uri += strlen("file://");
    if (uri[strcspn(uri, ":/")] == ':' || strchr(uri, '#'))
        refuse(context, node->where, "the source '%s' is not supported; it must be the path of a file",
               source);
    const char *path = unescaped(context, uri);
    const NamedFile file = {beside(context, document->file.path, path),
                            beside(context, document->file.shown, path), node->where};
    char *real = NEW(context, char, PATH_MAX);
    if (!realpath(file.path, real)) refuse(context, node->where, "there is no file %s", file.shown);
    const char *inside = document->package ? text_format(context, "%s/", document->package) : "";
    if (strncmp(real, inside, strlen(inside)) != 0)
        refuse(context, node->where, "the source '%s' leads out of the package", source);
    return file;
}
