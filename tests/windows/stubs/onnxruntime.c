/* Stands for Windows' own ONNX Runtime, or another plugin's. A process that uses it ends. */
#include <windows.h>

__declspec(dllexport) void OrtGetApiBase(void) {
    TerminateProcess(GetCurrentProcess(), 77);
}
