/* Imitates the ONNX Runtime of Windows or of another plugin. It terminates any process that calls it. */
#include <windows.h>

__declspec(dllexport) void OrtGetApiBase(void) {
    TerminateProcess(GetCurrentProcess(), 77);
}
