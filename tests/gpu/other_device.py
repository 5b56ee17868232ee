"""A device that is not the CPU, written in Python. Importing this changes torch for good, so it gets its own process.

Its tensors keep their numbers in a CPU tensor. As on a GPU, they refuse to meet a CPU tensor or to become an array.
It also refuses the gradients that cuDNN would not give, and those that CUDA would not repeat.
"""

import re

import torch
from lightning.pytorch.accelerators import AcceleratorRegistry, CPUAccelerator
from lightning.pytorch.strategies import SingleDeviceStrategy
from lightning.pytorch.trainer.connectors.accelerator_connector import _AcceleratorConnector
from torch.utils._python_dispatch import return_and_correct_aliasing
from torch.utils._pytree import tree_leaves, tree_map, tree_map_only
from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

_setup_privateuseone_for_python_backend("other")
DEVICE = torch.device("other", 0)
torch.other.get_amp_supported_dtype = lambda: [torch.float16, torch.bfloat16]
aten = torch.ops.aten
# CUDA also takes CPU tensors here.
MIXING = {aten.copy_, aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_}
# The gradients of these differ from run to run on CUDA. Torch has a way round for bilinear interpolation.
UNREPEATABLE = re.compile(r"(upsample_(linear|bicubic)|adaptive_(avg|max)_pool|reflection_pad|grid_sampler).*_backward")


class OtherTensor(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    @staticmethod
    def __new__(cls, numbers):
        layout = {"strides": numbers.stride(), "storage_offset": numbers.storage_offset()}
        tensor = torch.Tensor._make_wrapper_subclass(cls, numbers.shape, **layout, dtype=numbers.dtype, device=DEVICE)
        tensor.numbers = numbers
        return tensor

    def __repr__(self):
        return f"OtherTensor({self.numbers})"

    def __reduce_ex__(self, protocol):  # a checkpoint then loads as a GPU's does with map_location
        return self.numbers.__reduce_ex__(protocol)

    def __deepcopy__(self, memo):
        copy = self.detach().clone()
        return torch.nn.Parameter(copy, self.requires_grad) if isinstance(self, torch.nn.Parameter) else copy

    def tolist(self):
        return self.numbers.tolist()

    @classmethod
    def __torch_dispatch__(cls, operator, types, args=(), kwargs=None):
        return dispatch(operator, *args, **(kwargs or {}))


def dispatch(operator, *args, **kwargs):
    tensors = [x for x in tree_leaves((args, kwargs)) if isinstance(x, torch.Tensor)]
    strays = [x for x in tensors if not isinstance(x, OtherTensor) and x.ndim]
    if strays and operator.overloadpacket not in MIXING:
        raise RuntimeError(f"{operator} got a CPU tensor of shape {tuple(strays[0].shape)} beside one on the device")
    if operator.overloadpacket in MIXING - {aten.copy_} and not isinstance(args[0], OtherTensor):
        raise RuntimeError(f"{operator}: a CPU tensor was indexed by one on the device")
    if UNREPEATABLE.search(str(operator)):
        raise RuntimeError(f"{operator} does not have a deterministic implementation")
    if operator is aten.convolution_overrideable.default:
        operator = aten.convolution.default
    elif operator is aten.convolution_backward_overrideable.default:
        operator, args = aten.convolution_backward.default, (*args[:3], [len(args[0][0])], *args[3:])

    def to_cpu(x):
        if isinstance(x, torch.device):
            return torch.device("cpu")
        return x.numbers if isinstance(x, OtherTensor) else x

    result = operator(*tree_map(to_cpu, args), **tree_map(to_cpu, kwargs))
    leaves_device = kwargs.get("device") == torch.device("cpu")
    if leaves_device or (operator is aten.copy_.default and not isinstance(args[0], OtherTensor)):
        return result
    if torch.Tag.inplace_view in operator.tags or not operator._schema.is_mutable:
        result = tree_map_only(torch.Tensor, OtherTensor, result)
    return return_and_correct_aliasing(operator, args, kwargs, result) if result is not None else None


def refuse_backward(gradient):
    raise RuntimeError("cudnn RNN backward can only be called in training mode")


def lstm(x, state, weights, *options):
    """One operator, as with cuDNN. A step at a time would take minutes."""
    if any(tensor.is_cpu for tensor in (x, *state, *weights)):
        raise RuntimeError("lstm got a CPU tensor beside one on the device")
    results = torch.lstm(x.cpu(), [part.cpu() for part in state], [weight.cpu() for weight in weights], *options)
    _, _, _, is_training, *_ = options
    for result in results:
        if result.requires_grad and not is_training:
            result.register_hook(refuse_backward)
    return tuple(result.to(DEVICE) for result in results)


def copy_from(source, target, non_blocking=False):
    return dispatch(aten.copy_.default, target, source)


everything = torch.library.Library("_", "IMPL")
everything.fallback(dispatch, "PrivateUse1")
special = torch.library.Library("aten", "IMPL")
special.impl("_copy_from", copy_from, "PrivateUse1")
special.impl("lstm.input", lstm, "AutogradPrivateUse1")


class OtherAccelerator(CPUAccelerator):
    def setup_device(self, device):
        pass


# Lightning takes every accelerator that it does not know for the CPU.
AcceleratorRegistry.register(DEVICE.type, OtherAccelerator)
_AcceleratorConnector._choose_strategy = lambda connector: SingleDeviceStrategy(DEVICE)
