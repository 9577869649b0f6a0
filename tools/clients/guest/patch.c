/* A Direct3D 11 program that draws and presents one tessellated patch. It reads its shaders from the current folder,
   prints its adapter and feature level, and writes picture.ppm. */
#define COBJMACROS
#include <d3d11.h>
#include <stdio.h>
#include <stdlib.h>

#define SIDE 256
#define CHECK(call) do { HRESULT result = (call); if (FAILED(result)) fail(#call, result); } while (0)

typedef struct { char bytes[4096]; size_t size; } Bytecode;

static ID3D11Device *device;
static ID3D11DeviceContext *context;

static void fail(const char *what, long result) {
    printf("failed with %#lx: %s\n", result, what);
    exit(1);
}

static Bytecode load(const char *path) {
    Bytecode code;
    FILE *file = fopen(path, "rb");
    if (!file) fail(path, 0);
    code.size = fread(code.bytes, 1, sizeof code.bytes, file);
    fclose(file);
    return code;
}

static IDXGISwapChain *open_window(void) {
    IDXGISwapChain *swapchain;
    IDXGIDevice *dxgi;
    IDXGIAdapter *adapter;
    DXGI_ADAPTER_DESC described;
    D3D_FEATURE_LEVEL level;
    DXGI_SWAP_CHAIN_DESC wanted = {
        .BufferDesc = {.Width = SIDE, .Height = SIDE, .Format = DXGI_FORMAT_R8G8B8A8_UNORM},
        .SampleDesc.Count = 1, .BufferUsage = DXGI_USAGE_RENDER_TARGET_OUTPUT, .BufferCount = 1, .Windowed = TRUE,
        .OutputWindow = CreateWindowA("static", "patch", WS_POPUP | WS_VISIBLE, 0, 0, SIDE, SIDE, 0, 0, 0, 0),
    };
    CHECK(D3D11CreateDeviceAndSwapChain(NULL, D3D_DRIVER_TYPE_HARDWARE, NULL, 0, NULL, 0, D3D11_SDK_VERSION, &wanted,
                                        &swapchain, &device, &level, &context));
    CHECK(ID3D11Device_QueryInterface(device, &IID_IDXGIDevice, (void **)&dxgi));
    CHECK(IDXGIDevice_GetAdapter(dxgi, &adapter));
    CHECK(IDXGIAdapter_GetDesc(adapter, &described));
    printf("adapter: %ls\nfeature level: %d.%d\n", described.Description, level >> 12, level >> 8 & 15);
    return swapchain;
}

static void bind_patch(void) {
    /* A corner, the two sides from it, and the wave's height. */
    static const float points[4][4] = {{-0.8f, -0.5f, 0.5f, 1}, {1.6f, 0, 0, 0}, {0, 1, 0, 0}, {0, 0.3f, 0, 0}};
    const D3D11_INPUT_ELEMENT_DESC element = {.SemanticName = "CORNER", .Format = DXGI_FORMAT_R32G32B32A32_FLOAT};
    const D3D11_BUFFER_DESC buffer_kind = {.ByteWidth = sizeof points, .BindFlags = D3D11_BIND_VERTEX_BUFFER};
    const D3D11_RASTERIZER_DESC both_faces = {.FillMode = D3D11_FILL_SOLID, .CullMode = D3D11_CULL_NONE};
    Bytecode vs = load("vertex.dxbc"), hs = load("hull.dxbc"), ds = load("domain.dxbc"), ps = load("pixel.dxbc");
    ID3D11VertexShader *vertex;
    ID3D11HullShader *hull;
    ID3D11DomainShader *domain;
    ID3D11PixelShader *pixel;
    ID3D11InputLayout *layout;
    ID3D11RasterizerState *rasterizer;
    ID3D11Buffer *buffer;
    CHECK(ID3D11Device_CreateVertexShader(device, vs.bytes, vs.size, NULL, &vertex));
    CHECK(ID3D11Device_CreateHullShader(device, hs.bytes, hs.size, NULL, &hull));
    CHECK(ID3D11Device_CreateDomainShader(device, ds.bytes, ds.size, NULL, &domain));
    CHECK(ID3D11Device_CreatePixelShader(device, ps.bytes, ps.size, NULL, &pixel));
    CHECK(ID3D11Device_CreateInputLayout(device, &element, 1, vs.bytes, vs.size, &layout));
    CHECK(ID3D11Device_CreateRasterizerState(device, &both_faces, &rasterizer));
    CHECK(ID3D11Device_CreateBuffer(device, &buffer_kind, &(D3D11_SUBRESOURCE_DATA){.pSysMem = points}, &buffer));
    ID3D11DeviceContext_VSSetShader(context, vertex, NULL, 0);
    ID3D11DeviceContext_HSSetShader(context, hull, NULL, 0);
    ID3D11DeviceContext_DSSetShader(context, domain, NULL, 0);
    ID3D11DeviceContext_PSSetShader(context, pixel, NULL, 0);
    ID3D11DeviceContext_RSSetState(context, rasterizer);
    ID3D11DeviceContext_IASetInputLayout(context, layout);
    ID3D11DeviceContext_IASetVertexBuffers(context, 0, 1, &buffer, &(UINT){sizeof points[0]}, &(UINT){0});
    ID3D11DeviceContext_IASetPrimitiveTopology(context, D3D11_PRIMITIVE_TOPOLOGY_4_CONTROL_POINT_PATCHLIST);
}

static void save(ID3D11Resource *picture) {
    const D3D11_TEXTURE2D_DESC readable = {
        .Width = SIDE, .Height = SIDE, .MipLevels = 1, .ArraySize = 1, .Format = DXGI_FORMAT_R8G8B8A8_UNORM,
        .SampleDesc.Count = 1, .Usage = D3D11_USAGE_STAGING, .CPUAccessFlags = D3D11_CPU_ACCESS_READ,
    };
    ID3D11Texture2D *copy;
    D3D11_MAPPED_SUBRESOURCE mapped;
    CHECK(ID3D11Device_CreateTexture2D(device, &readable, NULL, &copy));
    ID3D11DeviceContext_CopyResource(context, (ID3D11Resource *)copy, picture);
    CHECK(ID3D11DeviceContext_Map(context, (ID3D11Resource *)copy, 0, D3D11_MAP_READ, 0, &mapped));
    FILE *file = fopen("picture.ppm", "wb");
    if (!file) fail("picture.ppm", 0);
    fprintf(file, "P6 %d %d 255\n", SIDE, SIDE);
    for (int y = 0; y < SIDE; y++)
        for (int x = 0; x < SIDE; x++) fwrite((char *)mapped.pData + y * mapped.RowPitch + 4 * x, 1, 3, file);
    fclose(file);
    ID3D11DeviceContext_Unmap(context, (ID3D11Resource *)copy, 0);
}

int main(void) {
    const D3D11_VIEWPORT whole = {0, 0, SIDE, SIDE, 0, 1};
    const float grey[] = {0.1f, 0.1f, 0.1f, 1};
    IDXGISwapChain *swapchain = open_window();
    ID3D11Resource *back;
    ID3D11RenderTargetView *target;
    CHECK(IDXGISwapChain_GetBuffer(swapchain, 0, &IID_ID3D11Resource, (void **)&back));
    CHECK(ID3D11Device_CreateRenderTargetView(device, back, NULL, &target));
    bind_patch();
    ID3D11DeviceContext_RSSetViewports(context, 1, &whole);
    for (int frame = 0; frame < 2; frame++) {
        if (frame) CHECK(IDXGISwapChain_Present(swapchain, 0, 0));
        ID3D11DeviceContext_OMSetRenderTargets(context, 1, &target, NULL);
        ID3D11DeviceContext_ClearRenderTargetView(context, target, grey);
        ID3D11DeviceContext_Draw(context, 4, 0);
    }
    save(back);
    return 0;
}
