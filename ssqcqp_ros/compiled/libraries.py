"""How much LLVM does to the code of a subroutine, and to that of a kernel with all its callees."""

from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import codegen, compiler


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only shrink the code. Numba's passes here would all be repeated on the whole kernel."""
        module.data_layout, passes = (
            self._codegen._data_layout,
            llvm.create_new_module_pass_manager(),
        )
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_dead_code_elimination_pass()
        passes.run(module, self._codegen._pass_builder())


class Unoptimised(_Library):
    """It has no machine code, and serves only to be linked into others."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(_Library):
    def _optimize_final_module(self) -> None:
        """Callees become private, so that LLVM may leave out the arguments that they do not use."""
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        super()._optimize_final_module()

    def _get_module_for_linking(self) -> Any:
        """Nothing links to it, so the cache needs only its names. Its bitcode is slow to load."""
        names = ir.Module()
        for function in self.get_defined_functions():
            if function.linkage == llvm.Linkage.external:
                empty = ir.Function(names, ir.FunctionType(ir.VoidType(), []), function.name)
                ir.IRBuilder(empty.append_basic_block()).ret_void()
        return llvm.parse_assembly(str(names))


class WholeKernelCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: None, *arguments: Any) -> None:
        whole = _Whole(target.codegen(), "kernel")
        whole.enable_object_caching()
        super().__init__(typing, target, whole, *arguments)
