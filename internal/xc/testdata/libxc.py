"""Prints libxc's energy and derivatives, for a JSON request on standard input. It needs only the shared library."""
import ctypes
import ctypes.util
import json
import sys

xc = ctypes.CDLL(ctypes.util.find_library("xc"))
xc.xc_func_alloc.restype = ctypes.c_void_p
request = json.load(sys.stdin)
answers = []
for point in request["Points"]:
    up, down, uu, ud, dd, tau_up, tau_down = point
    total = [0.0] * 8
    for name in request["Names"]:
        functional = ctypes.c_void_p(xc.xc_func_alloc())
        assert xc.xc_func_init(functional, xc.xc_functional_get_number(name.encode()), 2) == 0, name
        rho, sigma, tau, laplacian, e, by_rho, by_sigma, by_laplacian, by_tau = (
            (ctypes.c_double * 3)(*values) for values in [(up, down), (uu, ud, dd), (tau_up, tau_down)] + [()] * 6)
        one = ctypes.c_size_t(1)
        if "mgga" in name:
            xc.xc_mgga_exc_vxc(functional, one, rho, sigma, laplacian, tau, e, by_rho, by_sigma, by_laplacian, by_tau)
        elif "gga" in name:
            xc.xc_gga_exc_vxc(functional, one, rho, sigma, e, by_rho, by_sigma)
        else:
            xc.xc_lda_exc_vxc(functional, one, rho, e, by_rho)
        total = [a + b for a, b in zip(total, [e[0] * (up + down), *by_rho[:2], *by_sigma, *by_tau[:2]])]
    answers.append(total)
json.dump(answers, sys.stdout)
