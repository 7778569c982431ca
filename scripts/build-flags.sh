# Let the compiler find Homebrew's cddlib and GMP, which lie outside its default paths.
if command -v brew >/dev/null; then
    export CFLAGS="${CFLAGS:-} -I$(brew --prefix)/include" LDFLAGS="${LDFLAGS:-} -L$(brew --prefix)/lib"
fi
