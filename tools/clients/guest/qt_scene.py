"""Shows a Qt Quick scene in three poses, on Qt's render thread. Saves what the X window held as pose0.png and on."""

import os
import sys
from pathlib import Path

from PySide6.QtCore import QTimer, QUrl
from PySide6.QtGui import QGuiApplication
from PySide6.QtQuick import QQuickView, QSGRendererInterface

_POSES = 3
_SETTLE_MILLISECONDS = 1000  # for the X server to be sent the frame
_SCENE = """
import QtQuick
Rectangle {
    property int pose: 0
    width: 400; height: 300
    gradient: Gradient { GradientStop { position: 0; color: "navy" } GradientStop { position: 1; color: "teal" } }
    Repeater {
        model: 5
        Rectangle {
            x: 30 + 70 * index; y: 60 + 20 * index; width: 80; height: 80; radius: 6 * index
            rotation: 15 * index + 25 * pose; opacity: 0.8; antialiasing: true
            color: Qt.hsva(index / 5, 0.8, 1, 1); border { color: "white"; width: 3 }
        }
    }
    Text { x: 20; y: 240; text: "Pose " + pose; color: "white"; font.pixelSize: 36; layer.enabled: true }
}
"""


def main() -> int:
    os.environ |= {"QSG_RHI_BACKEND": "vulkan", "QT_QPA_PLATFORM": "xcb", "QSG_INFO": "1"}
    application = QGuiApplication([])
    Path("scene.qml").write_text(_SCENE)
    view = QQuickView(QUrl.fromLocalFile("scene.qml"))
    poses = iter(range(_POSES))

    def save() -> None:
        if view.rendererInterface().graphicsApi() != QSGRendererInterface.GraphicsApi.Vulkan:
            application.exit(1)
        pose = next(poses)
        view.screen().grabWindow(view.winId()).save(f"pose{pose}.png")
        if pose + 1 == _POSES:
            application.quit()
        else:
            view.rootObject().setProperty("pose", pose + 1)

    timer = QTimer(singleShot=True, interval=_SETTLE_MILLISECONDS)
    timer.timeout.connect(save)
    view.frameSwapped.connect(timer.start)
    view.show()
    return int(application.exec())


if __name__ == "__main__":
    sys.exit(main())
