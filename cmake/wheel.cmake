# What a Python wheel holds beside src/python/salvo: the library, its modules and the program. It cannot hold links.
set_property(TARGET salvo PROPERTY VERSION)
set_property(TARGET salvo PROPERTY SOVERSION)
set_property(TARGET salvo_cli APPEND PROPERTY INSTALL_RPATH "$ORIGIN/../lib")
install(TARGETS salvo salvo_cli RUNTIME DESTINATION salvo/bin)
