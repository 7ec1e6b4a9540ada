"""usage: run_wasm.py MODULE ARGUMENT...; it may read the current directory."""
import importlib
import sys


def main() -> None:
    wasmtime = importlib.import_module("wasmtime")
    config = wasmtime.Config()
    config.cranelift_opt_level = "none"
    store, system = wasmtime.Store(wasmtime.Engine(config)), wasmtime.WasiConfig()
    system.argv = sys.argv[1:]
    system.preopen_dir(".", ".")
    for stream in "stdin", "stdout", "stderr":
        getattr(system, f"inherit_{stream}")()
    store.set_wasi(system)
    linker = wasmtime.Linker(store.engine)
    linker.define_wasi()
    instance = linker.instantiate(store, wasmtime.Module.from_file(store.engine, sys.argv[1]))
    try:
        instance.exports(store)["_start"](store)
    except wasmtime.ExitTrap as end:
        sys.exit(end.code)


if __name__ == "__main__":
    main()
