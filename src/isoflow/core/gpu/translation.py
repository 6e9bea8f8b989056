"""The program that translates a kernel, from numba's LLVM code for the CPU to PTX.

It answers each request of `ptx.py` on its standard input, until that ends.
"""

import math
import os
import pickle
import re
import sys
import tempfile
import warnings
from importlib import import_module
from typing import Any

import llvmlite.binding as llvm
import numba

ENTRY = "kernel"
TRIPLE, OLDEST_CARD = "nvptx64-nvidia-cuda", "sm_60"
# A card has no library of mathematics, but instructions for these in single precision. Each is
# given with the factors of its argument and of its result.
APPROXIMATIONS = {
    "log": ("lg2", 1.0, math.log(2)),
    "exp": ("ex2", 1 / math.log(2), 1.0),
    "sin": ("sin", 1.0, 1.0),
    "cos": ("cos", 1.0, 1.0),
}
APPROXIMATION = """
define float @card_{name}(float %x) {{
  %wide = fpext float %x to double
  %scaled = fmul double %wide, {before!r}
  %given = fptrunc double %scaled to float
  %found = call float asm "{instruction}.approx.f32 $0, $1;", "=f,f"(float %given)
  %exact = fpext float %found to double
  %product = fmul double %exact, {after!r}
  %y = fptrunc double %product to float
  ret float %y
}}
"""
# Each thread calls the kernel for one item. numba's first two parameters take results and errors.
LAUNCHER = """
define ptx_kernel void @{entry}(i64 %count, {parameters}) {{
  %unused = alloca ptr
  %errors = alloca ptr
  %block = call i32 @llvm.nvvm.read.ptx.sreg.ctaid.x()
  %size = call i32 @llvm.nvvm.read.ptx.sreg.ntid.x()
  %thread = call i32 @llvm.nvvm.read.ptx.sreg.tid.x()
  %first = mul i32 %block, %size
  %item = add i32 %first, %thread
  %start = zext i32 %item to i64
  %stop = add nuw nsw i64 %start, 1
  %is_item = icmp ult i64 %start, %count
  br i1 %is_item, label %work, label %done
work:
  call i32 @"{name}"(ptr %unused, ptr %errors, i64 %start, i64 %stop, {parameters})
  br label %done
done:
  ret void
}}
declare i32 @llvm.nvvm.read.ptx.sreg.ctaid.x()
declare i32 @llvm.nvvm.read.ptx.sreg.ntid.x()
declare i32 @llvm.nvvm.read.ptx.sreg.tid.x()
"""


def translate(kernel: Any, examples: tuple[Any, ...]) -> str:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple(TRIPLE).create_target_machine(OLDEST_CARD, opt=3)
    module = llvm.parse_assembly(_with_launcher(kernel, examples))
    module.triple, module.data_layout = TRIPLE, str(machine.target_data)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != ENTRY:
            value.linkage = "internal"  # so that numba's wrappers for Python are dropped
    options = llvm.create_pipeline_tuning_options(3)
    options.loop_unrolling = False  # which would only take registers, and time to load
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    ptx = str(machine.emit_assembly(module))
    if missing := re.findall(r"\.extern [^;]*", ptx):
        raise NotImplementedError(f"{kernel.__name__} needs what a card does not have: {missing}")
    return ptx


def _with_launcher(kernel: Any, examples: tuple[Any, ...]) -> str:
    types = tuple(map(numba.typeof, (0, 0, *examples)))
    kernel.compile(types)
    code, name = kernel.inspect_llvm(types), kernel.overloads[types].fndesc.mangled_name
    own = list(llvm.parse_assembly(code).get_function(name).arguments)[4:]
    parameters = ", ".join(f"{value.type} %given{n}" for n, value in enumerate(own))
    code = code.replace("noinline", "nounwind").replace("optnone", "nounwind")
    code = code.replace("@sqrtf(", "@llvm.sqrt.f32(").replace("@sqrt(", "@llvm.sqrt.f64(")
    code = re.sub(r"\ndeclare .*@llvm\.sqrt.*", "", code)  # LLVM knows its own
    for function, (instruction, before, after) in APPROXIMATIONS.items():
        code = re.sub(
            rf"(call .*)@(llvm\.{function}\.f32|{function}f)\(", rf"\1@card_{function}(", code
        )
        code += APPROXIMATION.format(
            name=function, instruction=instruction, before=before, after=after
        )
    return code + LAUNCHER.format(entry=ENTRY, name=name, parameters=parameters)


def serve() -> None:
    warnings.simplefilter("ignore", numba.NumbaWarning)  # that unoptimised code cannot be cached
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        module, name, examples = pickle.load(sys.stdin.buffer)
        ptx = translate(getattr(import_module(module), name), examples)
        pickle.dump(ptx.encode(), sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:  # a function from a cache has no code to show
        os.environ["NUMBA_CACHE_DIR"] = empty
        serve()
