/* A C host for the driver. Usage: guest LIBVULKAN SHADER.spv SCENE. It prints "ok" if the scene went as it should. */
#define _GNU_SOURCE
#define VK_NO_PROTOTYPES
#include <dlfcn.h>
#include <locale.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
#include <vulkan/vulkan.h>
#include <xmmintrin.h>

#define CHECK(condition) do { if (!(condition)) { printf("failed: %s\n", #condition); exit(1); } } while (0)
#define VK(name) ((PFN_vk##name)dlsym(library, "vk" #name))
#define DO(name, ...) CHECK(VK(name)(__VA_ARGS__) == VK_SUCCESS)
#define INFO(type, tag, ...) &(Vk##type){.sType = VK_STRUCTURE_TYPE_##tag, __VA_ARGS__}

extern char **environ;
static void *library;
static const char *library_name, *shader_name;
static VkInstance instance;
static VkDevice device;
static VkFence fence;
static volatile uint32_t *words; /* the shader spins while words[0] is set, then stores words[1] * 2 in words[2] */

static void open_device(void)
{
    CHECK(library = dlopen(library_name, RTLD_NOW));
    VkResult created = VK(CreateInstance)(INFO(InstanceCreateInfo, INSTANCE_CREATE_INFO), NULL, &instance);
    if (created != VK_SUCCESS) {
        printf("vkCreateInstance: %d\n", created);
        exit(2);
    }
    VkPhysicalDevice physical;
    VkPhysicalDeviceProperties properties;
    DO(EnumeratePhysicalDevices, instance, &(uint32_t){1}, &physical);
    VK(GetPhysicalDeviceProperties)(physical, &properties);
    CHECK(!strncmp(properties.deviceName, "Pumice", 6));
    VkDeviceQueueCreateInfo *queue = INFO(DeviceQueueCreateInfo, DEVICE_QUEUE_CREATE_INFO, .queueCount = 1,
                                          .pQueuePriorities = &(float){1});
    DO(CreateDevice, physical,
       INFO(DeviceCreateInfo, DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, .pQueueCreateInfos = queue), NULL, &device);
}

static VkDescriptorSet bind_words(VkDescriptorSetLayout *layout)
{
    const VkDescriptorType type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
    VkBuffer buffer;
    VkDeviceMemory memory;
    VkDescriptorPool pool;
    VkDescriptorSet set;
    DO(CreateBuffer, device,
       INFO(BufferCreateInfo, BUFFER_CREATE_INFO, .size = 64, .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT), NULL, &buffer);
    DO(AllocateMemory, device, INFO(MemoryAllocateInfo, MEMORY_ALLOCATE_INFO, .allocationSize = 64), NULL, &memory);
    DO(BindBufferMemory, device, buffer, memory, 0);
    DO(MapMemory, device, memory, 0, 64, 0, (void **)&words);
    VkDescriptorSetLayoutBinding binding = {0, type, 1, VK_SHADER_STAGE_COMPUTE_BIT};
    DO(CreateDescriptorSetLayout, device,
       INFO(DescriptorSetLayoutCreateInfo, DESCRIPTOR_SET_LAYOUT_CREATE_INFO, .bindingCount = 1, .pBindings = &binding),
       NULL, layout);
    VkDescriptorPoolSize size = {type, 1};
    DO(CreateDescriptorPool, device,
       INFO(DescriptorPoolCreateInfo, DESCRIPTOR_POOL_CREATE_INFO, .maxSets = 1, .poolSizeCount = 1, .pPoolSizes = &size),
       NULL, &pool);
    DO(AllocateDescriptorSets, device,
       INFO(DescriptorSetAllocateInfo, DESCRIPTOR_SET_ALLOCATE_INFO, .descriptorPool = pool, .descriptorSetCount = 1,
            .pSetLayouts = layout), &set);
    VkDescriptorBufferInfo range = {buffer, 0, 64};
    VK(UpdateDescriptorSets)(device, 1, INFO(WriteDescriptorSet, WRITE_DESCRIPTOR_SET, .dstSet = set,
                             .descriptorCount = 1, .descriptorType = type, .pBufferInfo = &range), 0, NULL);
    return set;
}

static void submit(uint32_t spin, uint32_t input)
{
    static uint32_t code[4096];
    FILE *file = fopen(shader_name, "rb");
    CHECK(file);
    size_t size = fread(code, 1, sizeof code, file);
    fclose(file);
    VkDescriptorSetLayout set_layout;
    VkDescriptorSet set = bind_words(&set_layout);
    VkPipelineLayout layout;
    VkPipeline pipeline;
    VkCommandPool pool;
    VkCommandBuffer commands;
    VkQueue queue;
    VkPipelineShaderStageCreateInfo *stage = INFO(PipelineShaderStageCreateInfo, PIPELINE_SHADER_STAGE_CREATE_INFO,
                                                  .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "main");
    DO(CreateShaderModule, device,
       INFO(ShaderModuleCreateInfo, SHADER_MODULE_CREATE_INFO, .codeSize = size, .pCode = code), NULL, &stage->module);
    DO(CreatePipelineLayout, device,
       INFO(PipelineLayoutCreateInfo, PIPELINE_LAYOUT_CREATE_INFO, .setLayoutCount = 1, .pSetLayouts = &set_layout),
       NULL, &layout);
    DO(CreateComputePipelines, device, VK_NULL_HANDLE, 1,
       INFO(ComputePipelineCreateInfo, COMPUTE_PIPELINE_CREATE_INFO, .stage = *stage, .layout = layout), NULL, &pipeline);
    DO(CreateCommandPool, device, INFO(CommandPoolCreateInfo, COMMAND_POOL_CREATE_INFO), NULL, &pool);
    DO(AllocateCommandBuffers, device,
       INFO(CommandBufferAllocateInfo, COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool, .commandBufferCount = 1),
       &commands);
    DO(BeginCommandBuffer, commands, INFO(CommandBufferBeginInfo, COMMAND_BUFFER_BEGIN_INFO));
    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    VK(CmdBindDescriptorSets)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, 1, &set, 0, NULL);
    VK(CmdDispatch)(commands, 64, 1, 1);
    DO(EndCommandBuffer, commands);
    words[0] = spin, words[1] = input;
    DO(CreateFence, device, INFO(FenceCreateInfo, FENCE_CREATE_INFO), NULL, &fence);
    VK(GetDeviceQueue)(device, 0, 0, &queue);
    DO(QueueSubmit, queue, 1, INFO(SubmitInfo, SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands), fence);
}

/* The input is the float 3 * 2^-149, so a driver that ran with the host's flush-to-zero mode would answer 0. */
static void *compute(void *unused)
{
    submit(0, 3);
    DO(WaitForFences, device, 1, &fence, VK_TRUE, UINT64_MAX);
    CHECK(words[2] == 6);
    return unused;
}

static void *whole_life(void *unused)
{
    open_device();
    compute(NULL);
    VK(DestroyDevice)(device, NULL);
    VK(DestroyInstance)(instance, NULL);
    dlclose(library);
    return unused;
}

static void untouched(void)
{
    struct sigaction before[NSIG] = {0}, after;
    for (int number = 1; number < NSIG; number++)
        sigaction(number, NULL, &before[number]);
    char variables[1 << 16] = "", variables_after[1 << 16] = "";
    for (char **entry = environ; *entry; entry++)
        strcat(variables, *entry);
    const unsigned mode = 0x1F80 | _MM_FLUSH_ZERO_ON | _MM_ROUND_TOWARD_ZERO | 0x40 /* denormals are zero */;
    _mm_setcsr(mode & ~_MM_MASK_INVALID);

    open_device();
    compute(NULL);

    CHECK((_mm_getcsr() & ~0x3F) == (mode & ~_MM_MASK_INVALID));
    CHECK(!strcmp(setlocale(LC_ALL, NULL), "C"));
    for (int number = 1; number < NSIG; number++)
        CHECK(sigaction(number, NULL, &after) || after.sa_handler == before[number].sa_handler);
    for (char **entry = environ; *entry; entry++)
        strcat(variables_after, *entry);
    CHECK(!strcmp(variables, variables_after));

    /* With this thread blocking it, a signal stays pending unless one of the driver's threads takes it and dies. */
    sigset_t user;
    int received;
    sigemptyset(&user);
    sigaddset(&user, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &user, NULL);
    kill(getpid(), SIGUSR1);
    usleep(50000);
    CHECK(!sigwait(&user, &received));
}

static void forks(void)
{
    open_device();
    submit(1, 3);
    for (int round = 0; round < 20; round++) {
        int status;
        pid_t child = fork();
        if (!child && round % 2)
            execl("/bin/true", "true", (char *)NULL);
        if (!child)
            exit(0);
        CHECK(waitpid(child, &status, 0) == child && status == 0);
    }
    words[0] = 0;
    DO(WaitForFences, device, 1, &fence, VK_TRUE, UINT64_MAX);
    CHECK(words[2] == 6);
}

static void in_child(void (*scene)(void))
{
    int status;
    pid_t child = fork();
    if (!child)
        alarm(50), scene(), exit(0);
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void use_parents_device_then_own(void)
{
    CHECK(VK(WaitForFences)(device, 1, &fence, VK_TRUE, UINT64_MAX) == VK_ERROR_DEVICE_LOST);
    CHECK(VK(DeviceWaitIdle)(device) == VK_ERROR_DEVICE_LOST);
    VK(DestroyDevice)(device, NULL);
    VK(DestroyInstance)(instance, NULL);
    whole_life(NULL);
}

/* The first child is born while the parent's queue is still importing and compiling. */
static void children_compute(void)
{
    open_device();
    submit(1, 3);
    for (int round = 0; round < 3; round++)
        in_child(use_parents_device_then_own);
    words[0] = 0;
    DO(WaitForFences, device, 1, &fence, VK_TRUE, UINT64_MAX);
}

static void be_refused(void) { _exit(VK(DeviceWaitIdle)(device) != VK_ERROR_DEVICE_LOST); }
static void fork_from_handler(int number) { in_child(be_refused), words[0] = 0; }

static void forks_inside_a_call(void)
{
    open_device();
    submit(1, 3);
    signal(SIGALRM, fork_from_handler);
    ualarm(300000, 0);
    DO(WaitForFences, device, 1, &fence, VK_TRUE, UINT64_MAX);
}

static void start_python_later(void)
{
    open_device();
    compute(NULL);
    void *python = dlopen(getenv("LIBPYTHON"), RTLD_NOW | RTLD_GLOBAL);
    CHECK(python && !((int (*)(void))dlsym(python, "Py_IsInitialized"))());
    ((void (*)(void))dlsym(python, "Py_Initialize"))();
    CHECK(!((int (*)(char *))dlsym(python, "PyRun_SimpleString"))("import sys; assert 'pumice' not in sys.modules"));
    compute(NULL); /* with that Python's GIL held */
    ((void (*)(void))dlsym(python, "Py_Finalize"))();
    compute(NULL);
}

static void change_environment(void)
{
    open_device();
    clearenv();
    for (int number = 0; number < 500; number++) {
        char name[16];
        sprintf(name, "V%d", number);
        setenv(name, name, 1);
    }
    compute(NULL);
}

static void *leak(void *unused)
{
    void *volatile lost = malloc(12345);
    return lost = NULL;
}

static void exit_from_handler(int number) { exit(40 + number); }

static void wait_forever(void)
{
    open_device();
    submit(1, 3);
    puts("waiting");
    fflush(stdout);
    VK(WaitForFences)(device, 1, &fence, VK_TRUE, UINT64_MAX);
}

static void late_clean_up(void)
{
    DO(DeviceWaitIdle, device);
    compute(NULL);
    VK(DestroyDevice)(device, NULL);
    VK(DestroyInstance)(instance, NULL);
}

/* Another shader, which LLVM has yet to compile. */
static void compute_afresh(void)
{
    shader_name = getenv("LATE_SHADER");
    late_clean_up();
}

static int computes_in_destructor;

__attribute__((destructor)) static void last_of_all(void)
{
    if (computes_in_destructor)
        compute_afresh();
}

int main(int count, char **arguments)
{
    CHECK(count == 4);
    library_name = arguments[1], shader_name = arguments[2];
#define SCENE(name) if (!strcmp(arguments[3], name))
    SCENE("plain") whole_life(NULL);
    SCENE("untouched") untouched();
    SCENE("fork") forks();
    SCENE("wait") wait_forever();
    SCENE("wait-with-handler") signal(SIGINT, exit_from_handler), wait_forever();
    SCENE("exit-busy") open_device(), submit(0, 3);
    SCENE("exit-spinning") open_device(), submit(1, 3);
    SCENE("exit-handler") atexit(late_clean_up), open_device(), compute(NULL);
    SCENE("compile-in-handler") atexit(compute_afresh), open_device(), compute(NULL);
    SCENE("compile-in-destructor") computes_in_destructor = 1, open_device(), compute(NULL);
    SCENE("children") children_compute();
    SCENE("fork-in-call") forks_inside_a_call();
    SCENE("python-later") start_python_later();
    SCENE("environment") change_environment();
    SCENE("leak") {
        pthread_t thread;
        whole_life(NULL);
        CHECK(!pthread_create(&thread, NULL, leak, NULL) && !pthread_join(thread, NULL));
    }
    SCENE("threads")
    for (int round = 0; round < 3; round++) { /* the thread that started Python ends, and others carry on */
        pthread_t thread;
        CHECK(!pthread_create(&thread, NULL, whole_life, NULL) && !pthread_join(thread, NULL));
    }
    puts("ok");
    return 0;
}
