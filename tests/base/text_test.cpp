#include "support/support.hpp"

extern "C" {
#include "base/file.h"
#include "base/text.h"
}

using namespace std::string_literals;

TEST_CASE("text reads the same in every encoding that editors save") {
    std::string bytes =
        GENERATE("a\xc3\xa9\xe2\x82\xac\nb"s, "\xef\xbb\xbf\x61\xc3\xa9\xe2\x82\xac\r\nb"s, "a\xe9\x80\rb"s,
                 "\xff\xfe\x61\0\xe9\0\xac\x20\r\0\n\0b\0"s, "\0a\0\xe9\x20\xac\0\n\0b"s);
    TestContext context;
    const char *text = nullptr;
    context.run([&] { text = text_decode(context, "f", bytes.data(), bytes.size()); });
    CHECK(text == "a\xc3\xa9\xe2\x82\xac\nb"s);
}

TEST_CASE("a byte of Windows-1252 in a UTF-8 file leaves the rest intact") {
    const auto [bytes, expected] = GENERATE(table<std::string, std::string>(
        {{"\xc2\xb5m // \xe9t\xe9\n\xe2\x82\xac", "\u00b5m // \u00e9t\u00e9\n\u20ac"},
         {"\xef\xbb\xbf\xb0\xc2\xb0", "\u00b0\u00b0"},
         {"\xe4\x93 \x81\xf0\x9f\x80", "\u00e4\u201c \xc2\x81\u00f0\u0178\u20ac"},
         {"\xff\xfe\x3d\xd8\x00\xde\x3d\xd8\x61\0"s, "\U0001f600\ufffda"},
         {"", ""}}));
    TestContext context;
    const char *text = nullptr;
    const std::string &input = bytes;
    context.run([&] { text = text_decode(context, "f", input.data(), input.size()); });
    CHECK(text == expected);
}

TEST_CASE("a file that is missing, too large or not text is refused with the cause") {
    TestContext context;
    Folder folder;
    std::string missing = folder.path("missing"), large = folder.write("large", std::string(3 << 20, 'x'));
    std::string binary = folder.write("binary", "one\ntwo\0"s);
    auto refusal = [&](const std::string &path) {
        return context.refusal([&] { file_read_text(context, path.c_str(), 2 << 20, {"s.yaml", 4}); });
    };
    CHECK(refusal(missing) == "s.yaml:4: cannot read " + missing + ": No such file or directory");
    CHECK_THAT(refusal(large), Says("limit of 2 MB"));
    CHECK_THAT(refusal(binary), Says("binary:2: this is not a text file"));
}

TEST_CASE("a misspelt name gets the nearest candidate, and a strange one gets none") {
    auto nearest = [](const char *name) {
        Spelling spelling{name, nullptr, 0};
        for (const char *candidate : {"stop_time", "start_time", "step"})
            spelling_offer(&spelling, candidate);
        return std::string(spelling.best ? spelling.best : "");
    };
    CHECK(nearest("setp") == "step");
    CHECK(nearest("stoptime") == "stop_time");
    CHECK(nearest("STEP") == "step");
    CHECK(nearest("colour").empty());
}
