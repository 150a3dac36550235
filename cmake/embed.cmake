# Writes OUTPUT: the files of FOLDER as C strings, declared in src/codegen/kernel_files.h.
file(GLOB names RELATIVE "${FOLDER}" "${FOLDER}/*/*.h")
list(LENGTH names count)
set(index 0)
foreach(name IN LISTS names)
  file(READ "${FOLDER}/${name}" bytes HEX)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${bytes}")
  string(APPEND arrays "static const char file${index}[] = {${bytes}0};\n")
  string(APPEND name_list "\"${name}\", ")
  string(APPEND text_list "file${index}, ")
  math(EXPR index "${index} + 1")
endforeach()
file(WRITE "${OUTPUT}" "#include \"codegen/kernel_files.h\"\n${arrays}
const int kernel_file_count = ${count};
const char *const kernel_file_names[] = {${name_list}};
const char *const kernel_file_texts[] = {${text_list}};\n")
